# Probabilities of rectangles, each with an estimate of its error.
#
# Levels arrive as x = -log u, which keeps the precision of both u and 1 - u. A model is a list of
#   draw(n)        a matrix of points;
#   log_cdf(x)     cbind(log C(u), its absolute error), for a matrix x;
#   log_corner(x)  optional: c(log P(all U > u), its absolute error), for one point.
# The file that follows this one defines make_model(spec).

ROUNDING <- 4 * .Machine$double.eps

draw <- function(spec, n) matrix(make_model(spec)$draw(n), nrow = n)

log_boxes <- function(spec, lower, upper) {
  model <- make_model(spec)
  t(vapply(seq_len(nrow(lower)), function(i) log_box(model, lower[i, ], upper[i, ]), numeric(2)))
}

log_box <- function(model, lower, upper) {
  direct <- if (all(upper == 0) && !is.null(model$log_corner)) model$log_corner(lower)
  if (isTRUE(direct[2] < 1e-7)) {
    return(direct)
  }
  found <- by_differences(model, lower, upper)
  if (isTRUE(direct[2] < found[2])) direct else found
}

# Inclusion-exclusion over the vertices that have no coordinate at u = 0.
by_differences <- function(model, lower, upper) {
  bounded <- which(is.finite(lower))
  if (!length(bounded)) {
    return(as.vector(model$log_cdf(rbind(upper))))
  }
  at_lower <- as.matrix(expand.grid(rep(list(c(FALSE, TRUE)), length(bounded))))
  x <- matrix(upper, nrow(at_lower), length(upper), byrow = TRUE)
  x[, bounded] <- ifelse(at_lower, rep(lower[bounded], each = nrow(x)), x[, bounded])

  found <- matrix(0, nrow(x), 2)
  inside <- rowSums(x) > 0
  found[inside, ] <- model$log_cdf(x[inside, , drop = FALSE])
  if (!all(is.finite(found))) {
    return(c(NaN, Inf))
  }
  # The signs sum to zero, so C - 1 may stand for C, and near the top it cancels far less.
  cdf <- exp(found[, 1])
  terms <- if (mean(cdf) > 0.5) expm1(found[, 1]) else cdf
  p <- sum((-1)^rowSums(at_lower) * terms)
  error <- sum(cdf * found[, 2] + ROUNDING * abs(terms))
  if (p > error) c(log(p), error / p) else c(NaN, Inf)
}

# log C is homogeneous in x for a max-stable copula. Scaled to 1, powers of x cannot underflow.
max_stable <- function(cdf) {
  function(x) {
    largest <- apply(x, 1, max)
    value <- largest * log(cdf(x / largest))
    cbind(value, ROUNDING * abs(value))
  }
}

log_sum_exp <- function(x) max(x) + log(sum(exp(x - max(x))))
