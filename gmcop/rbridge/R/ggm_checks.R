# The Gaussian graphical model of centred scores z, from ggm.
graph_fit <- function(z, adjacency) {
  labels <- paste0("x", seq_len(ncol(z)))
  moments <- crossprod(z) / nrow(z)
  dimnames(moments) <- dimnames(adjacency) <- list(labels, labels)
  fit <- ggm::fitConGraph(adjacency, moments, nrow(z), tol = 1e-12)
  list(covariance = fit$Shat, deviance = fit$dev)
}
