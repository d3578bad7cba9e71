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

# The log of the copula's mean density over each row's cells. Equal ends mark a point.
interval_log_density <- function(lower, upper, mixture) {
  latent <- function(u) {
    inside <- u > 0 & u < 1
    ifelse(inside, latent_point(ifelse(inside, u, 0.5), mixture), ifelse(u == 0, -Inf, Inf))
  }
  vapply(seq_len(nrow(lower)), function(row) {
    low <- latent(lower[row, ])
    high <- latent(upper[row, ])
    wide <- lower[row, ] < upper[row, ]
    terms <- vapply(seq_along(mixture$weights), function(j) {
      means <- mixture$means[j, ]
      sigma <- mixture$correlations[j, , ] * outer(mixture$sds[j, ], mixture$sds[j, ])
      centre <- means[wide]
      rest <- sigma[wide, wide, drop = FALSE]
      density <- 1
      if (!all(wide)) {
        known <- sigma[!wide, !wide, drop = FALSE]
        slopes <- sigma[wide, !wide, drop = FALSE] %*% solve(known)
        centre <- centre + drop(slopes %*% (low - means)[!wide])
        rest <- rest - slopes %*% sigma[!wide, wide, drop = FALSE]
        density <- mvtnorm::dmvnorm(low[!wide], means[!wide], known)
      }
      rule <- mvtnorm::GenzBretz(maxpts = 1e6, abseps = 0, releps = 1e-4)
      density * mvtnorm::pmvnorm(low[wide], high[wide], centre, sigma = rest, algorithm = rule)[1]
    }, numeric(1))
    margins <- vapply(which(!wide), function(i) {
      sum(mixture$weights * stats::dnorm(low[i], mixture$means[, i], mixture$sds[, i]))
    }, numeric(1))
    widths <- (upper[row, ] - lower[row, ])[wide]
    log(sum(mixture$weights * terms)) - sum(log(margins)) - sum(log(widths))
  }, numeric(1))
}
