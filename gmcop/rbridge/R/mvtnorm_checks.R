# Gaussian orthants and mixtures of them, from mvtnorm.

# P(all X > x) for standard margins. Two or three columns have an exact algorithm.
orthant <- function(x, correlation, releps = 0) {
  algorithm <- if (length(x) <= 3) {
    mvtnorm::TVPACK(abseps = 1e-14)
  } else {
    mvtnorm::GenzBretz(maxpts = 5e6, abseps = 0, releps = releps)
  }
  p <- mvtnorm::pmvnorm(upper = -x, corr = correlation, algorithm = algorithm)
  if (length(x) > 3 && attr(p, "error") > releps * p) stop("pmvnorm missed its tolerance")
  as.numeric(p)
}

orthants <- function(q, correlation, releps) {
  apply(stats::qnorm(q, lower.tail = FALSE), 1, orthant, correlation, releps)
}

# A mixture has weights (k), means (k, d), sds (k, d) and correlations (k, d, d).
latent_point <- function(u, mixture) {
  vapply(seq_along(u), function(i) {
    means <- mixture$means[, i]
    sds <- mixture$sds[, i]
    upper <- u[i] > 0.5
    gap <- function(y) {
      sum(mixture$weights * stats::pnorm(y, means, sds, lower.tail = !upper)) - min(u[i], 1 - u[i])
    }
    stats::uniroot(gap, range(stats::qnorm(u[i], means, sds)) + c(-1, 1), tol = 1e-14)$root
  }, numeric(1))
}

over_components <- function(mixture, y, f) {
  sum(vapply(seq_along(mixture$weights), function(j) {
    sds <- mixture$sds[j, ]
    mixture$weights[j] * f((y - mixture$means[j, ]) / sds, mixture$correlations[j, , ], sds)
  }, numeric(1)))
}

mixture_chi <- function(r, mixture) {
  vapply(r, function(level) {
    y <- latent_point(rep(level, ncol(mixture$means)), mixture)
    over_components(mixture, y, function(z, correlation, sds) orthant(z, correlation)) / (1 - level)
  }, numeric(1))
}

mixture_log_density <- function(u, mixture) {
  apply(u, 1, function(point) {
    y <- latent_point(point, mixture)
    joint <- over_components(mixture, y, function(z, correlation, sds) {
      mvtnorm::dmvnorm(z, sigma = correlation) / prod(sds)
    })
    densities <- stats::dnorm(rep(y, each = nrow(mixture$means)), mixture$means, mixture$sds)
    log(joint) - sum(log(mixture$weights %*% matrix(densities, ncol = length(y))))
  })
}
