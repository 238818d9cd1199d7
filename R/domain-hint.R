# What a column's shape suggests about its domain, for print. It changes no result.

hint_rules <- list(
  least_rows = 100, # with fewer, the outer 3 % is a row or two
  skew = 5.3, # the upper half's spread over the lower's: 4.2 if exponential, 6.6 if lognormal
  edge = 1.3, # the outer tenth's width over the densest inner tenth's: 1 if uniform, 7 if normal
  taper = 0.45 # the outer 3 %'s share of that width: 0.3 at an edge, 0.55 on a straight slope
)

#' @param q The quantiles at 0, 3, 10, 30 and 50 %, counted from one end.
#' @return Flag: are the rows as dense at that end as anywhere up to the median?
#' @noRd
piles_up <- function(q) {
  from_end <- abs(q - q[1])
  densest <- min(from_end[4] - from_end[3], from_end[5] - from_end[4]) / 2
  from_end[3] < hint_rules$edge * densest && from_end[2] < hint_rules$taper * from_end[3]
}

column_hint <- function(values, least) {
  ranks <- round((length(values) - 1) * c(0, 0.03, 0.1, 0.3, 0.5))
  sorted <- sort.int(values, method = "quick")
  lower <- sorted[1 + ranks]
  upper <- sorted[length(values) - ranks]
  below <- lower[5] - lower[2]
  if (least >= 0 && below > 0 && upper[2] - lower[5] > hint_rules$skew * below) {
    return(sprintf("is very skewed; try `trans = \"%s\"`", if (least > 0) "log" else "asinh"))
  }
  end <- if (piles_up(lower)) "lower" else if (piles_up(upper)) "upper"
  if (!is.null(end)) sprintf("piles up at its %s end; if that is a limit, give `bounds`", end)
}

domain_hint <- function(data) {
  plain <- is.null(data$domain) && data$d <= size_limits$selector_columns
  if (!plain || 1 / data$diagonal < hint_rules$least_rows - 0.5) {
    return(NULL)
  }
  x <- data$sample$x
  total <- cumsum(data$sample$w)
  if (length(total) > 0) { # each row as often as its weight asks
    x <- x[findInterval(stats::ppoints(2001) * total[nrow(x)], total) + 1, , drop = FALSE]
  }
  x <- spaced_rows(x, 2001)
  for (k in which(!vapply(data$columns, is_clock, NA))) {
    hint <- column_hint(x[, k], data$range[1, k])
    if (!is.null(hint)) {
      return(sprintf("Hint: column %s %s.", column_label(data$names, k), hint))
    }
  }
}
