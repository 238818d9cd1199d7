# The layout of saved results. read-saved.R and fit-saved.R bring older ones up to it.

saved_format <- 7L

#' @param x A bandwidth or a density, of any format.
#' @noRd
needs_migration <- function(x) {
  format <- x[["format"]]
  if (isTRUE(format > saved_format)) {
    abort(
      "newer_format",
      sprintf(
        "This result was saved in format %s, and this kernband reads up to %d.", format,
        saved_format
      ),
      "Upgrade kernband."
    )
  }
  !identical(format, saved_format)
}
