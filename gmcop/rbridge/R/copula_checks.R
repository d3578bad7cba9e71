# Ranks, the Gaussian copula and the Frank copula, from the package copula.
# Correlations are listed pair by pair: (1, 2), (1, 3), ..., (2, 3), ...

ranks <- function(data, ties) copula::pobs(data, ties.method = ties)

gaussian <- function(d, ...) copula::normalCopula(..., dim = as.integer(d), dispstr = "un")

gaussian_log_density <- function(u, correlations) {
  copula::dCopula(u, gaussian(ncol(u), correlations), log = TRUE)
}

gaussian_fit <- function(data, with_errors) {
  u <- copula::pobs(data)
  start <- copula::P2p(stats::cor(stats::qnorm(u)))
  fit <- copula::fitCopula(gaussian(ncol(u)), u,
    method = "mpl", start = start, estimate.variance = with_errors == 1, optim.method = "BFGS",
    optim.control = list(reltol = 1e-14, maxit = 1000, ndeps = rep(1e-6, length(start)))
  )
  list(estimates = fit@estimate, loglik = fit@loglik, errors = sqrt(as.double(diag(fit@var.est))))
}

# The sandwich of Genest, Ghoudi and Rivest (1995) with its second derivatives, all taken by
# central differences of dCopula. The data have no ties.
sandwich_errors <- function(data) {
  u <- copula::pobs(data)
  theta <- gaussian_fit(data, FALSE)$estimates
  h <- 1e-4
  by_parameter <- function(f, at) {
    apply(h * diag(length(at)), 2, function(step) (f(at + step) - f(at - step)) / (2 * h))
  }
  scores <- function(u, at) by_parameter(function(x) gaussian_log_density(u, x), at)

  influence <- scores(u, theta)
  for (j in seq_len(ncol(u))) {
    step <- h * pmin(u, 1 - u) * (col(u) == j)
    slopes <- (scores(u + step, theta) - scores(u - step, theta)) / (2 * step[, j])
    influence <- influence + outer(u[, j], u[, j], "<=") %*% slopes / nrow(u)
  }
  bread <- solve(by_parameter(function(x) colMeans(scores(u, x)), theta))
  sqrt(diag(bread %*% stats::var(influence) %*% bread) / nrow(u))
}

frank_cdf <- function(u, theta) copula::pCopula(u, copula::frankCopula(theta, dim = ncol(u)))

frank_concordance <- function(theta) {
  frank <- copula::frankCopula(theta)
  c(copula::tau(frank), copula::rho(frank))
}
