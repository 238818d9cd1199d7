# The layout of saved results. read-saved.R and fit-saved.R bring older ones up to it.

saved_format <- 8L

released_formats <- c(1L, 2L, 7L)

#' @param x A bandwidth, a density or a comparison, of any format.
#' @noRd
needs_migration <- function(x) {
  format <- x[["format"]] %||% 1L
  if (identical(format, saved_format)) {
    return(FALSE)
  }
  if (!isTRUE(format %in% released_formats)) {
    abort(
      "newer_format",
      sprintf(
        "This result was saved in format %s, and this kernband reads %s.", format,
        enumerate(c(released_formats, saved_format))
      ),
      if (isTRUE(format > saved_format)) "Upgrade kernband." else "Make it again from its data."
    )
  }
  TRUE
}
