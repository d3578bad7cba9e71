# The frame around every call from Python.

# Calls f with a seeded generator. Errors and warnings come back as text, not on the console.
guarded <- function(f, arguments, seed) {
  kinds <- RNGkind()
  state <- globalenv()$.Random.seed
  on.exit(restore_generator(kinds, state))
  set.seed(seed, kind = "Mersenne-Twister", normal.kind = "Inversion", sample.kind = "Rejection")

  raised <- character()
  reply <- withCallingHandlers(
    tryCatch(
      list(value = do.call(f, arguments, quote = TRUE)),
      error = function(e) list(error = one_line(e))
    ),
    warning = function(w) {
      raised <<- union(raised, one_line(w))
      invokeRestart("muffleWarning")
    },
    message = function(m) invokeRestart("muffleMessage")
  )
  c(reply, list(warnings = raised))
}

restore_generator <- function(kinds, state) {
  suppressWarnings(RNGkind(kinds[1], kinds[2], kinds[3]))
  if (is.null(state)) {
    rm(".Random.seed", envir = globalenv())
  } else {
    assign(".Random.seed", state, envir = globalenv())
  }
}

one_line <- function(condition) {
  enc2utf8(trimws(gsub("[[:space:]]+", " ", conditionMessage(condition))))
}

r_version <- function() as.character(getRversion())

load_package <- function(name) {
  if (!nzchar(system.file(package = name))) {
    return(list(problem = character()))
  }
  tryCatch(
    list(version = unname(getNamespaceVersion(loadNamespace(name)))),
    error = function(e) list(problem = one_line(e))
  )
}
