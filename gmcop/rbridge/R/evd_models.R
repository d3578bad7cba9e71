# evd's extreme-value distributions. On its standard Gumbel margins, u = exp(-exp(-z)).

make_model <- function(spec) {
  d <- spec$dim
  dep <- spec$parameter
  if (spec$model == "hr") {
    draw_gumbel <- function(n) evd::rbvevd(n, dep = dep, model = "hr")
    cdf <- function(z) evd::pbvevd(z, dep = dep, model = "hr")
  } else {
    options <- list(dep = dep, model = spec$model, d = d)
    if (spec$model == "alog") options$asy <- shares_by_subset(spec$asymmetry)
    draw_gumbel <- function(n) do.call(evd::rmvevd, c(list(n), options))
    cdf <- function(z) do.call(evd::pmvevd, c(list(z), options))
  }
  list(
    draw = function(n) {
      x <- exp(-draw_gumbel(n))
      if (spec$inverted) -expm1(-x) else exp(-x)
    },
    log_cdf = max_stable(function(x) cdf(-log(x)))
  )
}

# evd wants shares for every subset of columns. Here only single columns and the whole set have any.
shares_by_subset <- function(shares) {
  d <- length(shares)
  sizes <- rep(seq_len(d), choose(d, seq_len(d)))
  c(as.list(1 - shares), lapply(sizes[sizes > 1 & sizes < d], numeric), list(shares))
}
