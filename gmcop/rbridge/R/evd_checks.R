# evd's empirical chi-bar, at `count` even levels from limits[1] to limits[2].
chi_bar <- function(data, limits, count) {
  # chiplot always draws, so it gets a device that keeps nothing.
  previous <- grDevices::dev.cur()
  grDevices::pdf(NULL)
  on.exit({
    grDevices::dev.off()
    if (previous > 1) grDevices::dev.set(previous)
  })
  found <- evd::chiplot(data, nq = count, qlim = limits, which = 2, trunc = FALSE, ask = FALSE)
  list(r = found$quantile, value = found$chibar[, "chib"])
}
