# From the arguments of ks's estimates to data, a kernel and a grid.

# A call's arguments as a list. As in ks, a caller may pass on one that it was not given itself.
ks_arguments <- function(frame) {
  defaults <- formals(kde)
  given <- lapply(stats::setNames(nm = union(names(defaults), names(frame))), function(name) {
    absent <- !exists(name, frame, inherits = FALSE) ||
      (name %in% names(defaults) && eval(call("missing", as.name(name)), frame))
    if (absent) defaults[[name]] else frame[[name]]
  })
  flags <- c("positive", "compute.cont", "approx.cont", "unit.interval", "density", "verbose")
  optional <- intersect(c("binned", "deriv.vec"), names(given)[lengths(given) > 0])
  for (name in c(flags, optional)) given[[name]] <- check_flag(given[[name]], name)
  given$supp <- check_number(given$supp, "supp", 0, 1e6)
  given
}

# The rows, in working coordinates. `scale` is NULL, "probit", or the shifts under the logarithm.
ks_data <- function(x, scale, run) {
  if (inherits(x, "kernband_partitions")) {
    stop_unsupported("This function needs the rows in memory.", "Use kde_fft() for partitions.")
  }
  part <- as_part(x)
  check_eta_columns(column_count(part$x))
  ks_rescaled(data_in_memory(clean_part(part, FALSE, run), run), scale)
}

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
  on_domain(data, trans = maps)
}

ks_scale <- function(given, data, type) {
  if (given$positive + given$unit.interval + (type == "kdde") > 1) {
    stop_unsupported(
      "`positive` goes neither with `unit.interval` nor with derivatives.",
      "Transform `x` yourself."
    )
  }
  if (given$positive) {
    ks_numbers(given$adj.positive %||% abs(data$range[1, ]), data, "adj.positive")
  } else if (given$unit.interval) {
    "probit"
  }
}

ks_numbers <- function(value, data, name) {
  readable <- is_measurement(value) || is.data.frame(value)
  numbers <- if (readable && length(unlist(value)) %in% c(1, data$d)) {
    if (is.data.frame(value) && nrow(value) > 1) value <- value[[1]]
    vapply(seq_len(data$d), function(k) {
      at <- min(k, length(value))
      own <- if (is.list(value)) value[[at]] else value[at]
      through_record(own, data$columns[[k]], sprintf("`%s`", name))
    }, 0)
  }
  if (!all(is.finite(numbers %||% NA))) {
    stop_argument(name, "a finite number, or one for each column", value)
  }
  numbers
}

ks_weights <- function(w, n) {
  if (is.null(w)) {
    return(rep(1, n))
  }
  if (!is.numeric(w) || length(w) != n || !is.finite(sum(w)) || sum(w) <= 0) {
    abort("bad_weights", "`w` must hold a finite number for each row, with a positive sum.")
  }
  as.double(w) * n / sum(w)
}

ks_kernel <- function(given, data, type) {
  H <- given[["H"]]
  h <- given[["h"]]
  if (!is.null(H)) {
    has_units <- inherits(H, "units")
    H <- if (has_units) read_covariance(H, data, "H") else check_covariance(H, data$d, "H")
  }
  if (!is.null(h) && (data$d == 1 || is.null(H))) {
    if (data$d > 1) stop_argument("h", "left out for more than one column; give `H`", h)
    h <- if (is.object(h)) read_widths(h, data) else check_number(c(h), "h", 1e-140, 1e140)
    if (isTRUE(abs(H[1] / h^2 - 1) > 1e-6)) abort("bad_argument", "`H` is not `h^2`. Give one.")
    H <- matrix(h^2)
  }
  H %||% ks_default_kernel(given, data, type)
}

ks_default_kernel <- function(given, data, type) {
  x <- data$part$x
  if (given$positive) {
    x <- log(take_rows(x) + if (any(data$range[1, ] <= 0)) rep(given$shift, each = data$n) else 0)
  }
  if (given$unit.interval) x <- ks_rescaled(data, "probit")$part$x
  r <- given$deriv.order %||% 0
  if (data$d == 1) {
    matrix(if (type == "kcde") hpi.kcde(x) else hpi(x, deriv.order = r))^2
  } else if (type == "kcde") {
    Hpi.kcde(x)
  } else {
    Hpi(x, nstage = if (r > 0 && data$d > 2) 1 else 2, deriv.order = r)
  }
}

ks_axes <- function(given, data, H, binned) {
  d <- data$d
  check_grid_columns(d, "Give `eval.points`.")
  sizes <- (if (binned) given$bgridsize) %||% given$gridsize %||% default_gridsize(d)
  sizes <- check_gridsize(if (is.numeric(sizes)) ceiling(rep_len(sizes, d)) else sizes, d)
  deviations <- if (binned) sqrt(variances_of(H)) else variances_of(map_eigenvalues(H, sqrt))
  margin <- given$supp * deviations
  ends <- data$range + c(-1, 1) * rep(margin, each = 2)
  if (given$positive) ends[1, ] <- pmin(0, data$range[1, ])
  if (given$unit.interval) ends <- rbind(1, sizes) / rep(sizes + 1, each = 2)
  low <- ks_numbers(given$xmin %||% ends[1, ], data, "xmin")
  high <- ks_numbers(given$xmax %||% ends[2, ], data, "xmax")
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
