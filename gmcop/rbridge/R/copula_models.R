# The families of the package copula.

make_model <- function(spec) {
  d <- as.integer(spec$dim)
  theta <- spec$parameter
  cop <- switch(spec$model,
    normal = copula::normalCopula(theta, dim = d),
    t = copula::tCopula(theta, dim = d, df = spec$df, df.fixed = TRUE),
    copula::archmCopula(spec$model, theta, dim = d)
  )
  probabilities <- switch(spec$model,
    normal = elliptical(theta, Inf),
    t = elliptical(theta, spec$df),
    gumbel = list(log_cdf = max_stable(function(x) copula::pCopula(exp(-x), cop))),
    if (theta < 0) negative_frank(theta) else archimedean(cop, spec$model, theta)
  )
  c(list(draw = function(n) copula::rCopula(n, cop)), probabilities)
}

archimedean <- function(cop, family, theta) {
  list(
    log_cdf = function(x) {
      p <- copula::pCopula(exp(-x), cop)
      # Joe's cdf ends in 1 minus a power, so its error does not shrink with it.
      cbind(log(p), ROUNDING * if (family == "joe") 1 / p else 4 + theta + 1 / theta)
    },
    log_corner = if (family != "joe") function(x) generator_corner(family, theta, x)
  )
}

# pCopula rounds this pair's small probabilities to zero. Its two corners are alike.
negative_frank <- function(theta) {
  log_cdf <- function(u) {
    ratio <- expm1(-theta * u[, 1]) * expm1(-theta * u[, 2]) / expm1(-theta)
    cbind(log(-log1p(ratio) / theta), ROUNDING * (4 - theta))
  }
  list(
    log_cdf = function(x) log_cdf(exp(-x)),
    log_corner = function(x) as.vector(log_cdf(rbind(-expm1(-x))))
  )
}

# The corner is a d-fold difference of the generator, and so the integral of its d-th derivative
# over a box. That box is tiny just where differences fail, and a few Gauss nodes then suffice.
generator_corner <- function(family, theta, x) {
  sides <- if (family == "clayton") {
    expm1(theta * x)
  } else {
    -log1p(-expm1(-theta * expm1(-x)) / expm1(theta))
  }
  derivative <- copula::getAcop(if (family == "clayton") "Clayton" else "Frank")@absdPsi
  gauss <- function(nodes, weights) {
    s <- 0
    w <- 1
    for (side in sides) {
      s <- as.vector(outer(s, side * (1 + nodes) / 2, "+"))
      w <- as.vector(outer(w, weights))
    }
    log_sum_exp(log(w) + derivative(s, theta, degree = length(x), log = TRUE)) + sum(log(sides))
  }
  fine <- gauss(sqrt(3 / 5) * c(-1, 0, 1), c(5, 8, 5) / 18)
  c(fine, abs(fine - gauss(sqrt(1 / 3) * c(-1, 1), c(1, 1) / 2)))
}

# mvtnorm, on which copula relies, controls absolute error and so loses far tails. With one common
# correlation the columns are independent given a normal factor z and the t's scale s, which leaves
# a smooth integral. The trapezoid rule converges geometrically; every other node gives its error.
elliptical <- function(rho, df) {
  log_beyond <- function(thresholds) {
    d <- length(thresholds)
    loadings <- sqrt(abs(rho)) * c(1, rep(sign(rho), d - 1))
    noise <- sqrt(1 - abs(rho))
    distance <- sum(pmax(thresholds, 0)^2) / noise^2
    scale <- scale_nodes(df, distance)
    step <- 0.4 * noise / sqrt(noise^2 + d * abs(rho))
    reach <- 10 + sqrt(min(distance * noise^2, df + d))
    z <- seq(-reach, reach, by = step)

    terms <- outer(stats::dnorm(z, log = TRUE) + log(step), scale$log_weights, "+")
    for (i in which(is.finite(thresholds))) {
      gap <- outer(loadings[i] * z, thresholds[i] * scale$nodes, "-")
      terms <- terms + stats::pnorm(gap / noise, log.p = TRUE)
    }
    value <- log_sum_exp(terms)
    coarse <- terms[seq(1, nrow(terms), 2), seq(1, ncol(terms), 2)]
    c(value, abs(log_sum_exp(coarse) + log(if (is.finite(df)) 4 else 2) - value) + 16 * ROUNDING)
  }
  level <- function(x) stats::qt(-x, df, log.p = TRUE)
  list(
    log_cdf = function(x) t(apply(x, 1, function(point) log_beyond(-level(point)))),
    log_corner = function(x) log_beyond(level(x))
  )
}

# Nodes, even in log s, for s = sqrt(chi-squared / df). A distant corner draws s down by a factor
# of at most sqrt(1 + distance / df).
scale_nodes <- function(df, distance) {
  if (!is.finite(df)) {
    return(list(nodes = 1, log_weights = 0))
  }
  step <- min(0.1, 0.4 / sqrt(2 * df))
  first <- log(stats::qchisq(1e-16, df) / (df + distance)) / 2
  last <- log(stats::qchisq(1e-16, df, lower.tail = FALSE) / df) / 2
  s <- exp(seq(first, last, by = step))
  list(nodes = s, log_weights = stats::dchisq(df * s^2, df, log = TRUE) + log(2 * df * s^2 * step))
}
