# From the arguments of ks's estimates to data, a kernel and a grid.

# Those of kde(), which also serve the functions that lack some of its arguments.
ks_defaults <- list(
  H = NULL, h = NULL, gridsize = NULL, gridtype = NULL, xmin = NULL, xmax = NULL, supp = 3.7,
  eval.points = NULL, binned = NULL, bgridsize = NULL, positive = FALSE, adj.positive = NULL,
  w = NULL, compute.cont = TRUE, approx.cont = TRUE, unit.interval = FALSE, density = FALSE,
  verbose = FALSE
)

# A call's arguments as a list. As in ks, a caller may pass on one that it was not given itself.
ks_arguments <- function(frame) {
  given <- lapply(stats::setNames(nm = union(names(ks_defaults), names(frame))), \(name) {
    absent <- !exists(name, frame, inherits = FALSE) ||
      (name %in% names(ks_defaults) && eval(call("missing", as.name(name)), frame))
    if (absent) ks_defaults[[name]] else frame[[name]]
  })
  given$approx.cont <- check_approx(given$approx.cont, "approx.cont")
  flags <- c("positive", "compute.cont", "unit.interval", "density", "verbose")
  optional <- intersect(c("binned", "deriv.vec"), names(given)[lengths(given) > 0])
  for (name in c(flags, optional)) given[[name]] <- check_flag(given[[name]], name)
  given$supp <- check_number(given$supp, "supp", 0, 1e6)
  given
}

# 0 or 1 for levels from all rows or enough of them, and 2 for levels from the grid.
check_approx <- function(value, name) {
  if (is_number(value) && value >= 2) 2 else as.double(check_flag(value, name))
}

ks_data <- function(x, run = default_run()) {
  if (inherits(x, "kernband_partitions")) {
    stop_unsupported("This function needs the rows in memory.", "Use kde_fft() for partitions.")
  }
  data <- read_in_memory(x, NULL, FALSE, run, check_eta_columns, quiet = TRUE)
  if (!is.null(held_rows(data$sample)$w)) {
    stop_unsupported("These draws have weights.", "Use kde_fft(), or pass the variables and `w`.")
  }
  data
}

# In working coordinates. `scale` is NULL, "probit", or the shifts under the logarithm.
ks_rescaled <- function(data, scale) {
  if (is.null(scale)) {
    return(data)
  }
  maps <- if (is.character(scale)) {
    list(list(
      name = "qnorm", transform = stats::qnorm, inverse = stats::pnorm, domain = 0:1,
      way_out = "For values that reach 0 or 1, use kde_fft() with `bounds = c(0, 1)`."
    ))
  } else {
    lapply(scale, function(shift) {
      list(
        name = "log", transform = function(x) log(x + shift), inverse = function(u) exp(u) - shift,
        domain = c(-shift, Inf), way_out = "Give a larger `adj.positive`."
      )
    })
  }
  data <- on_domain(data, trans = maps)
  for (k in if (is.numeric(scale)) seq_along(scale)) { # named, it has derivatives of any order
    data$schema$domain$trans[[k]]$line <- list(name = "log", origin = -scale[[k]], slope = 1)
  }
  data
}

ks_scale <- function(given, data) {
  if (given$positive && given$unit.interval) {
    stop_unsupported("`positive` does not go with `unit.interval`.", "Give one of them.")
  }
  if (given$positive) {
    least <- data$sample$moments$range[1, ]
    ks_numbers(given$adj.positive %||% abs(least), data$schema, "adj.positive")
  } else if (given$unit.interval) {
    "probit"
  }
}

ks_weights <- function(w, n) {
  if (is.null(w)) {
    return(rep(1, n))
  }
  w <- ks_raw_weights(w, n)
  w <- w / max(abs(w))
  if (!isTRUE(sum(w) > 0)) abort("bad_weights", "`w` must have a positive sum.")
  w * n / sum(w)
}

ks_raw_weights <- function(w, n) {
  if (!(is.numeric(w) || is.logical(w)) || length(w) != n || !all(is.finite(w))) {
    abort("bad_weights", "`w` must hold a finite number for each row.")
  }
  as.double(w)
}

ks_kernel <- function(given, data, type, scale = NULL) {
  schema <- data$schema
  H <- given[["H"]]
  h <- given[["h"]]
  if (!is.null(H)) {
    has_units <- inherits(H, "units")
    H <- if (has_units) read_covariance(H, schema, "H") else check_covariance(H, schema$d, "H")
  }
  if (!is.null(h) && schema$d == 1) {
    h <- if (is.object(h)) read_widths(h, schema) else check_number(c(h), "h", 1e-140, 1e140)
    if (isTRUE(abs(H[1] / h^2 - 1) > 1e-6)) warn_unused("h", "beside `H`")
    H <- H %||% matrix(h^2)
  } else if (!is.null(h) && is.null(H)) {
    warn_unused("h", "in more than one column, as in ks", "Give the kernel's covariance as `H`.")
  }
  H %||% ks_default_kernel(given, data, type, scale)
}

ks_default_kernel <- function(given, data, type, scale) {
  d <- data$schema$d
  shifted <- !given$positive || any(data$sample$moments$range[1, ] <= 0) # as in ks
  x <- held_rows(ks_rescaled(data, if (shifted) scale else 0 * scale)$sample)$x
  r <- given$deriv.order %||% 0
  if (d == 1) {
    matrix(if (type == "kcde") hpi.kcde(x) else hpi(x, deriv.order = r))^2
  } else if (type == "kcde") {
    Hpi.kcde(x)
  } else {
    Hpi(x, nstage = if (r > 0 && d > 2) 1 else 2, deriv.order = r)
  }
}

ks_axes <- function(given, data, H, binned) {
  d <- data$schema$d
  range <- data$sample$moments$range
  sizes <- (if (binned) given$bgridsize) %||% given$gridsize
  if (is.null(sizes)) check_grid_columns(d, "Give `eval.points`, or `gridsize`.")
  sizes <- sizes %||% default_gridsize(d)
  sizes <- check_gridsize(if (is.numeric(sizes)) ceiling(rep_len(sizes, d)) else sizes, d)
  deviations <- if (binned) sqrt(variances_of(H)) else root_diagonal(H)
  margin <- (given$supp + if (binned) given$deriv.order %||% 0 else 0) * deviations
  ends <- range + c(-1, 1) * rep(margin, each = 2)
  if (given$positive) ends[1, ] <- pmin(0, range[1, ])
  if (given$unit.interval) ends <- rbind(1, sizes) / rep(sizes + 1, each = 2)
  low <- ks_numbers(given$xmin %||% ends[1, ], data$schema, "xmin")
  high <- ks_numbers(given$xmax %||% ends[2, ], data$schema, "xmax")
  if (any(low > high)) abort("bad_argument", "`xmin` must not exceed `xmax`.")
  types <- vapply(
    rep_len(given$gridtype %||% "linear", d), check_choice, "", c("linear", "sqrt"), "gridtype"
  )
  axes <- lapply(seq_len(d), function(k) {
    if (types[k] == "linear") {
      return(seq.int(low[k], high[k], length.out = sizes[k]) + 0)
    }
    roots <- seq(
      sign(low[k]) * sqrt(abs(low[k])), sign(high[k]) * sqrt(abs(high[k])), length.out = sizes[k]
    )
    sign(roots) * roots^2
  })
  list(axes = axes, gridsize = sizes, limits = rbind(low, high), types = unname(types))
}

# The diagonal of the symmetric square root.
root_diagonal <- function(H) {
  parts <- eigen(H, symmetric = TRUE)
  c(parts$vectors^2 %*% sqrt(pmax(parts$values, 0)))
}

ks_numbers <- function(value, schema, name) {
  readable <- is_measurement(value) || is.data.frame(value)
  numbers <- if (readable && length(unlist(value)) %in% c(1, schema$d)) {
    if (is.data.frame(value) && nrow(value) > 1) value <- value[[1]]
    vapply(seq_len(schema$d), function(k) {
      at <- min(k, length(value))
      own <- if (is.list(value)) value[[at]] else value[at]
      through_record(own, schema$columns[[k]], sprintf("`%s`", name))
    }, 0)
  }
  if (!all(is.finite(numbers %||% NA))) {
    stop_argument(name, "a finite number, or one for each column", value)
  }
  numbers
}
