# What point masses and rounding ask of a kernel.

#' The data with each value on a mass replaced by one like the column's others
#'
#' Those are its quantiles, in an order that the golden ratio scatters.
#' @noRd
filled_data <- function(data) {
  domain <- data$schema$domain
  with_columns(data, columns_with_masses(domain), function(k, u) {
    masses <- domain$masses[[k]]
    on_mass <- u %in% masses$places
    others <- u[!on_mass]
    if (all(others == others[1])) {
      around <- c(others, u)[1] + c(-1, 1) * masses$spread / 4
      others <- clamp(if (length(others) > 0) around else range(around, u), domain$edges[, k])
      on_mass <- TRUE
    }
    shares <- (seq_along(u[on_mass]) * (sqrt(5) - 1) / 2) %% 1
    replace(u, on_mass, stats::quantile(others, shares, names = FALSE))
  })
}

#' The rows that a kernel is selected on: those on no mass, and if they are few, filled ones too
#' @return Their numbers, ascending; NULL for all.
#' @noRd
rows_to_select_on <- function(data) {
  if (!has_masses(data$schema$domain)) {
    return(NULL)
  }
  d <- data$schema$d
  rows <- held_rows(data$sample)
  masses <- rowSums(on_masses(data$schema$domain, rows$x))
  open <- sum(masses < d)
  wanted <- min(tuning$rows_beside_masses * d + open * tuning$share_beside_masses, open)
  count <- if (open < d + 2) length(masses) else max(sum(masses == 0), wanted)
  sort(order(masses, (seq_along(masses) * sqrt(2)) %% 1)[seq_len(count)])
}

#' Each column's rounding, as a width in working coordinates
#' @param spacings For each column: 0, or in the data's units its step or the spacing of its heaps.
#' @return A list: for each column one width, or under a transformation one for each row.
#' @noRd
rounding_widths <- function(data, spacings) {
  domain <- data$schema$domain
  widths <- as.list(spacings)
  for (k in intersect(transformed_columns(domain), which(spacings > 0))) {
    u <- column_of(held_rows(data$sample)$x, k)
    x <- data_axis(domain, k, u)
    own <- ifelse(abs(x) < spacings[k] / 2, domain$step[k] %||% 0, spacings[k]) # no heap lies there
    sides <- lapply(c(-1, 1), function(side) abs(working_axis(domain, k, x + side * own) - u))
    width <- pmin.int(sides[[1]], sides[[2]], na.rm = TRUE)
    widths[[k]] <- replace(width, !is.finite(width) | u %in% domain$masses[[k]]$places, 0)
  }
  widths
}

#' The columns' steps; and for the default method, the spacing of the ties that `trans` hides
#' @return For each column a number in the data's units, which may be 0.
#' @noRd
spacings_of <- function(data, request) {
  domain <- data$schema$domain
  spacings <- domain$step %||% double(data$schema$d)
  hidden <- if (request$method == "auto") transformed_columns(domain)
  if (length(hidden) > 0) {
    rows <- held_rows(data$sample)
    if (is.null(rows$counts)) rows <- subsample_of(data$sample)
    rows$x <- lapply(hidden, function(k) data_axis(domain, k, column_of(rows$x, k)))
    # Past two columns, spanning faint heaps would thicken the ridges between columns.
    spacings[hidden] <- pmax(spacings[hidden], .Call(ffi_spacings, rows, data$schema$d <= 2))
  }
  spacings
}

# For each column, the width that this share of the rows' rounding is within.
usual_rounding <- function(widths, sample, share) {
  vapply(widths, function(own) {
    if (length(own) == 1) own else weighted_quantile(own, shares_of(sample) * (own > 0), share)
  }, 0)
}

# One number or one for each row: the least factor on H's deviations that hides the rounding.
least_widths <- function(widths, H) {
  do.call(pmax.int, Map(`*`, widths, rounding$floor / sqrt(variances_of(H))))
}
