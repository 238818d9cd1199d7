# The transformations that have names, alone or around a straight line in x.

#' @param log_slope That of `transform`, as a function of the working coordinate.
#' @param domain The two ends of what it takes.
#' @param way_out String: advice for a value that it does not take.
#' @noRd
new_transformation <- function(transform, inverse, log_slope, domain, way_out = NULL) {
  list(
    transform = transform, inverse = inverse, log_slope = log_slope, domain = domain,
    way_out = way_out
  )
}

transformations <- list(
  log = new_transformation(
    log, exp, function(u) -u, c(0, Inf),
    "For zeros or negative values use \"asinh\", or let kde_auto() choose."
  ),
  sqrt = new_transformation(
    sqrt, function(u) u^2, function(u) -log(2 * abs(u)), c(0, Inf),
    "For negative values use \"asinh\"."
  ),
  asinh = new_transformation(
    asinh, sinh, function(u) log(2) - abs(u) - log1p(exp(-2 * abs(u))), c(-Inf, Inf)
  ),
  logit = new_transformation(
    stats::qlogis, stats::plogis, function(u) -stats::dlogis(u, log = TRUE), c(0, 1),
    "For proportions that reach 0 or 1, use `bounds = c(0, 1)` in its place."
  ),
  probit = new_transformation(
    stats::qnorm, stats::pnorm, function(u) -stats::dnorm(u, log = TRUE), c(0, 1),
    "For proportions that reach 0 or 1, use `bounds = c(0, 1)` in its place."
  )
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

transformation_of_text <- function(text) {
  if (text %in% names(transformations)) {
    return(transformations[[text]])
  }
  line <- line_in(text)
  map <- transformations[[line$name]]
  new_transformation(
    function(x) map$transform((x - line$origin) * line$slope),
    function(u) line$origin + map$inverse(u) / line$slope,
    function(u) map$log_slope(u) + log(abs(line$slope)),
    range(line$origin + map$domain / line$slope), map$way_out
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
