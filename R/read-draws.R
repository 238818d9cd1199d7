# Draws from Markov chains. Every form becomes a table with posterior's reserved columns, which are
# bookkeeping, and no variables.

reserved_columns <- c(".chain", ".iteration", ".draw", ".log_weight")

# Anything but coda's and posterior's draws, and random variables alone or in a list, is returned as
# it is.
draws_as_table <- function(x) {
  listed <- is.list(x) && !is.object(x) && length(x) > 0 && all(vapply(x, inherits, NA, "rvar"))
  if (listed || inherits(x, c("draws", "rvar"))) {
    need_package("posterior", "to read its draws")
    if (listed) names(x) <- variable_names(names(x), length(x))
    if (listed) x <- posterior::as_draws_rvars(x)
    return(list2DF(as.list(posterior::as_draws_df(x))))
  }
  if (!inherits(x, c("mcmc", "mcmc.list"))) {
    return(x)
  }
  chains <- lapply(if (inherits(x, "mcmc")) list(x) else x, \(chain) as.matrix(unclass(chain)))
  sizes <- vapply(chains, nrow, 0)
  cbind(do.call(rbind, chains), .chain = rep(seq_along(sizes), sizes), .iteration = sequence(sizes))
}

#' @param x Data of any form in memory.
#' @return A list: `x` without the reserved columns; and each NULL unless the data have them, the
#'   rows' `chains`, their `steps` along those, and their `log_weights`.
#' @noRd
split_off_bookkeeping <- function(x) {
  x <- draws_as_table(x)
  names <- names_of_columns(x)
  reserved <- names %in% reserved_columns
  if (!any(reserved) || all(reserved) || inherits(x, c("sf", "ppp"))) {
    return(list(x = x))
  }
  known <- function(name) {
    values <- if (name %in% names) named_column(x, name)
    if (!all(is.na(values))) values
  }
  steps <- known(".iteration")
  variables <- without_columns(x, reserved)
  if (is.matrix(variables) && all(colnames(variables) == "")) colnames(variables) <- NULL
  list(
    x = variables, chains = known(".chain") %||% if (!is.null(steps)) rep(1L, length(steps)),
    steps = steps, log_weights = known(".log_weight")
  )
}

#' @param alone Flag: are these all the rows? Parts must keep one scale between them.
#' @noRd
weights_from_logs <- function(logs, alone) {
  finite <- logs[is.finite(logs)]
  highest <- if (length(finite) > 0) max(finite) else 0
  if (!alone && abs(highest) > log(.Machine$double.xmax) / 4) {
    abort(
      "bad_weights",
      sprintf("`.log_weight` is at most %g, too far from 0 for data in parts.", highest),
      "Subtract one constant from it in every part, in `read`."
    )
  }
  exp(logs - alone * highest)
}
