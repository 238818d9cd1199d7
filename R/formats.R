# Results that were saved by another release.

saved_format <- 2L

#' @param x A bandwidth or a density, of any format.
#' @return It in today's layout.
#' @noRd
current_format <- function(x) {
  format <- x[["format"]]
  if (identical(format, saved_format)) {
    return(x)
  }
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
  if (!is.null(x$model)) {
    x$model$columns <- lapply(x$model$kinds %||% rep("numbers", nrow(x$H)), record_of_kind)
    x$model$domain <- bounded_domain(x$model$bounds)
    x$model[c("kinds", "bounds")] <- NULL
  }
  x$format <- saved_format
  x
}

# Format 1 described a column by one string.
record_of_kind <- function(kind) {
  if (kind %in% c("numbers", "dates", "times")) {
    list(kind = kind)
  } else if (startsWith(kind, "coordinates in ")) {
    list(kind = "coordinates", system_name = sub("coordinates in ", "", kind, fixed = TRUE))
  } else {
    list(kind = "durations", unit = kind, class = "difftime")
  }
}
