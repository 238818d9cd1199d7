# The transformations that have names, alone or around a straight line in x.

#' @param transform Function. src/density/variable.c has its inverse and its slope, by its name.
#' @param domain The two ends of what it takes.
#' @param way_out String: advice for a value that it does not take.
#' @noRd
new_transformation <- function(transform, domain, way_out = NULL) {
  list(transform = transform, domain = domain, way_out = way_out)
}

for_proportions <- "For proportions that reach 0 or 1, use `bounds = c(0, 1)` in its place."

transformations <- list(
  log = new_transformation(
    log, c(0, Inf), "For zeros or negative values use \"asinh\", or let kde_auto() choose."
  ),
  sqrt = new_transformation(sqrt, c(0, Inf), "For negative values use \"asinh\"."),
  asinh = new_transformation(asinh, c(-Inf, Inf)),
  logit = new_transformation(stats::qlogis, c(0, 1), for_proportions),
  probit = new_transformation(stats::qnorm, c(0, 1), for_proportions)
)

# Returns it as it is stored.
check_transformation_text <- function(text) {
  if (!is.character(text) || length(text) != 1 || !isTRUE(grepl("(", text, fixed = TRUE))) {
    return(check_choice(text, names(transformations), "trans"))
  }
  if (is.null(tryCatch(line_in(text), error = function(e) NULL))) {
    stop_argument(
      "trans", paste(enumerate(names(transformations), "or"), "of a straight line in `x`"), text,
      "Write it like \"log(x + 1)\" or \"asinh(x / 5)\", with `x` for any column."
    )
  }
  sub("^(\\w+)[(]x[)]$", "\\1", text)
}

#' Reads a text such as "asinh(x / 5)". Nothing but its arithmetic is evaluated.
#' @return A list: the `name`, and the `origin` and `slope` of the line. NULL for any other text.
#' @noRd
line_in <- function(text) {
  call <- str2lang(text)
  names <- all.names(call)
  arithmetic <- all(names[-1] %in% c("x", "+", "-", "*", "/", "("))
  if (length(call) != 2 || !names[1] %in% names(transformations) || !arithmetic) {
    return(NULL)
  }
  rise <- stats::D(call[[2]], "x")
  slope <- if (!"x" %in% all.names(rise)) eval(rise, baseenv())
  origin <- -eval(call[[2]], list(x = 0), baseenv()) / slope
  if (is_number(origin) && is_number(slope)) list(name = names[1], origin = origin, slope = slope)
}

# As the user's own would be, with its `inverse`; and with the `line` that the core reads.
transformation_of_text <- function(text) {
  named <- text %in% names(transformations)
  line <- if (named) list(name = text, origin = 0, slope = 1) else line_in(text)
  map <- transformations[[line$name]]
  domain <- range(line$origin + map$domain / line$slope)
  list(
    transform = if (named) map$transform else \(x) map$transform((x - line$origin) * line$slope),
    inverse = function(u) .Call(ffi_data_values, list(line = line, domain = domain), as.double(u)),
    domain = domain, way_out = map$way_out, line = line
  )
}

# The text for a named transformation of (x - origin) / scale.
transformation_text <- function(name, origin, scale) {
  line <- "x"
  if (origin != 0) line <- sprintf("x %s %s", if (origin > 0) "-" else "+", exact_text(abs(origin)))
  if (scale != 1) {
    line <- paste(if (origin == 0) line else sprintf("(%s)", line), "/", exact_text(scale))
  }
  if (line == "x") name else sprintf("%s(%s)", name, line)
}

exact_text <- function(number) {
  short <- sprintf("%.15g", number)
  if (as.double(short) == number) short else sprintf("%.17g", number)
}

#' @param entry A column's entry in a domain's `trans`, and `variable` the column's name.
#' @return A string, such as "log(area)".
#' @noRd
transformed_name <- function(entry, variable) {
  name <- if (is.list(entry)) entry$name else entry
  if (is.list(entry) || name %in% names(transformations)) {
    return(sprintf("%s(%s)", name, variable))
  }
  paste(strsplit(name, "x", fixed = TRUE)[[1]], collapse = variable) # no name has an x
}
