#' A density estimate with its options chosen from the data
#'
#' Looks at the data, chooses the options of [kde_fft()] that suit them, and makes that call. The
#' printed result shows it, for a methods section, or to copy and change.
#'
#' @section What it chooses:
#' Each option stays at its default unless the data give a clear reason. The rules judge a shape by
#' its quantiles, so a few wild rows do not sway them.
#'
#' * `crs = "auto"`, for a table of longitude and latitude; and `time` and `serial`, where places
#'   and their date-times make a track. See [kernband-maps].
#' * `masses`, at values that hold far more rows than their neighbours: zeros, limits, and up to
#'   five favourites. A column with five values or fewer, and three rows for each, is all masses.
#' * `step`, for whole numbers, and for decimals that often tie.
#' * `trans`, where it brings the columns, judged together, much nearer to a normal or exponential
#'   shape: `"log"`; `"asinh(x / c)"` where the density is highest at 0, or for negative values;
#'   `"logit"` or `"probit"` between two bounds.
#' * `bounds`, only where they are natural: at 0, if a kernel would pass it and no row does;
#'   likewise 1 for proportions, and 100 for percentages; and at a mass that lies beyond all other
#'   rows.
#' * `cliffs`, where the rows plainly stop short, as ages do at the youngest that a study took. Past
#'   four columns only as many edges are kept as take about a second. A column that then loses its
#'   bound at 0 gets `"log"`; or if it holds zeros, may give a rare negative draw.
#' * `edge = "linear"`, where the density slopes at an edge.
#' * `adapt`, where too many rows have no neighbour under a fixed kernel, or a tight cluster would
#'   set the kernel for all. Past one column it takes the place of the linear edge. In four columns
#'   with bounds it brings `gridsize = 21`, for speed.
#' * `debias`, unless the rows are few, ties have made clumps of them, or it would move more than
#'   about 1 % of the mass from sparse rows to dense ones.
#' * `adjust`, from 0.7 for a detailed shape to 1.2 for one so smooth that a debiased kernel can be
#'   wider.
#'
#' Dates, times, coordinates, periodic columns and those in a `window` get no `trans`, `bounds` or
#' `cliffs`. Groups share those, and their `masses` and `step`. Each gets the last four options that
#' it would get alone.
#'
#' `period` and `window`, and otherwise `serial` and `time`, are for you to give.
#' `vignette("methods")` has the rules, which may improve in later releases: the printed call is
#' what stays the same.
#'
#' @section To overrule it:
#' What you give is kept: `trans = NULL`, `masses = NULL` or `adapt = FALSE` turns that option off.
#' If an option names some columns, the others are still chosen for. A column that is given
#' `bounds`, even `NULL`, gets no `cliffs`.
#'
#' Nothing is chosen that would change the meaning of your other arguments, or be refused with them.
#' So `H` or `h` gets no `trans`, `debias` or `adjust`, and a `method` no `adjust`; a bandwidth that
#' has a domain of its own gets no edges; a kernel or `bounds` in degrees get no `crs`.
#' [partitions()] of more than 16,384 rows get the plain estimate.
#'
#' @inheritParams bandwidth
#' @param ... Any arguments of [kde_fft()], such as `weights`, `by`, `period`, `time` or `bounds`.
#' @return As from [kde_fft()], with the `call` of that function that gives the same estimate.
#' @examples
#' fit <- kde_auto(islands)
#' fit
#' plot(fit)
#'
#' plot(kde_auto(airquality[c("Ozone", "Wind")], na.rm = TRUE))
#' kde_auto(rivers, trans = NULL)
#' plot(kde_auto(discoveries))
#' @export
kde_auto <- function(x, ...) {
  if (missing(x)) stop_missing("x", "the data")
  places <- named_places(...)
  found <- choose_options(x, lapply(places, function(i) ...elt(i)))
  task_for <- function(data, group) {
    found$plan$task_for(data, group, found$trials[group %||% 1][[1]])
  }
  result <- run_tasks(found$data, found$rows, task_for, "kernband_densities")
  written <- lapply(places, function(i, all) all[[i + 1]], substitute(list(...)))
  call <- as.call(c(
    quote(kde_fft), as_written(substitute(x), "x"),
    joined_options(Map(as_written, written, names(written)), found$chosen, written_together)
  ))
  if (inherits(result, "kernband_density")) {
    return(with_call(result, call))
  }
  structure(lapply(result, with_call, call), class = class(result))
}

# Data that came as a value, through do.call(), are shown by their argument's name.
as_written <- function(argument, name) {
  brief <- if (name == "x") length(argument) < 2 && is.atomic(argument) else
    utils::object.size(argument) < choosing$bytes_shown
  if (is.language(argument) || brief) argument else as.name(name)
}

written_together <- function(written, chosen) {
  listed <- is.call(written) && deparse1(written[[1]]) %in% c("list", if (!is.list(chosen)) "c")
  if (listed) as.call(c(as.list(written), chosen)) else call("c", written, chosen)
}

# Also drops the bandwidth's hints to try kde_auto().
with_call <- function(fit, call) {
  fit$call <- call
  if (!is.null(fit$bandwidth)) {
    hints <- grep("kde_auto", fit$bandwidth$hint, fixed = TRUE, invert = TRUE, value = TRUE)
    fit$bandwidth["hint"] <- list(if (length(hints) > 0) hints)
  }
  fit
}
