# The grid on which an estimate is reported. Its coarseness never affects the values at its nodes.

# A grid shows the kernel if its spacing is not much more than axis_widths().
coarsest_spacing <- 1.5
finest_default <- c(65537, 1025, 161, 45)

margin_in_deviations <- 4.5

# In working coordinates.
read_limits <- function(limits, data) {
  limits <- read_box(limits, data, "limits")
  if (is.null(data$domain)) limits else working_box(data$domain, limits)
}

#' @param box NULL, or the user's limits. An end that a transformation made infinite is chosen here.
#' @return A list: `limits` and `gridsize`; and if the default grid does not show all, a `note`
#'   and perhaps the share of the weight that was `cropped`.
#' @noRd
choose_grid <- function(data, model, gridsize, box) {
  d <- data$d
  H <- model$H
  margin <- c(-1, 1) * margin_in_deviations * rep(sqrt(variances_of(H)), each = 2)
  around <- function(core) within_domain(core + margin, data$domain, box)
  grid <- list(limits = around(widened_box(mass_box(data, 0), model)), gridsize = gridsize)
  if (!is.null(gridsize)) {
    return(off_singular_edges(grid, data$domain))
  }
  widths <- axis_widths(finest_kernel(model))
  needed <- function(limits) ceiling((limits[2, ] - limits[1, ]) / widths) + 1
  fits <- function(limits) prod(needed(limits) / coarsest_spacing) <= finest_default[d]^d
  for (share in if (is.null(box) && !fits(grid$limits)) c(0.001, 0.005, 0.025, 0.1)) {
    core <- mass_box(data, share)
    if (fits(around(core))) {
      grid[c("limits", "cropped")] <- list(around(core), share_outside(data, core + margin))
      grid$note <- sprintf(
        "The grid covers the bulk of the rows, and leaves out %s; predict() reaches them.",
        if (grid$cropped < 0.001) "under 0.1%" else percent(signif(grid$cropped, 2))
      )
      break
    }
  }
  wanted <- pmax.int(needed(grid$limits), default_gridsize(d))
  grid$gridsize <- as.integer(floor(cap_sides(wanted, finest_default[d]^d, 0) + 1e-6))
  if (any(grid$gridsize * coarsest_spacing + 1 < needed(grid$limits))) {
    coarse <- "The grid is too coarse to show the kernel, though its values are right."
    grid$note <- paste(c(grid$note, coarse), collapse = " ")
  }
  off_singular_edges(grid, data$domain)
}

# Takes in the rows whose kernels are wider than H, but for the last thousandth of their mass.
widened_box <- function(box, model) {
  for (term in model$factors[[1]]) {
    share <- sum(term$rows$w %||% 0) / term$weight
    if (term$H[1] <= model$H[1] || share < no_mass) next
    beyond <- stats::qnorm(min(2e-5 / share, 0.5), lower.tail = FALSE) *
      sqrt(variances_of(term$H)) -
      margin_in_deviations * sqrt(variances_of(model$H))
    own <- column_ranges(term$rows$x) + c(-1, 1) * rep(beyond, each = 2)
    box <- rbind(pmin(box[1, ], own[1, ]), pmax(box[2, ], own[2, ]))
  }
  box
}

within_domain <- function(limits, domain, box) {
  if (!is.null(domain)) {
    limits <- rbind(pmax(limits[1, ], domain$edges[1, ]), pmin(limits[2, ], domain$edges[2, ]))
    for (k in periodic_columns(domain)) limits[, k] <- domain$start[k] + c(0, domain$period[k])
  }
  if (is.null(box)) {
    return(limits)
  }
  least <- (limits[2, ] - limits[1, ]) / 10
  open <- rbind(pmin(limits[1, ], box[2, ] - least), pmax(limits[2, ], box[1, ] + least))
  ifelse(is.finite(box), box, open)
}

# The ends of a transformation's own domain. Under "sqrt", for one, the density is infinite there.
singular_edges <- function(domain, k) {
  if (k %in% transformed_columns(domain)) {
    working_box(domain, matrix(c(-Inf, Inf), 2, ncol(domain$edges)))[, k]
  }
}

# The grid starts a quarter of a cell from those.
off_singular_edges <- function(grid, domain) {
  for (k in transformed_columns(domain)) {
    ends <- grid$limits[, k]
    singular <- ends %in% singular_edges(domain, k)
    grid$limits[, k] <- ends + singular * c(1, -1) * diff(ends) / (4 * grid$gridsize[k])
  }
  grid
}

# Rows with less than this share of the weight between them do not widen the grid.
no_mass <- 1e-7

# Leaves out this share of the weight at each end of each column. A sample may miss the heavy rows,
# so for weighted parts Chebyshev's bound has the last word.
mass_box <- function(data, share) {
  if (is.null(data$sample$w)) {
    if (share == 0) {
      return(data$range)
    }
    return(apply(data$sample$x, 2, stats::quantile, c(share, 1 - share), names = FALSE, type = 1))
  }
  if (is.null(data$part)) {
    reach <- sqrt(variances_of(data$covariance) / max(share, 1e-4))
    return(
      rbind(pmax(data$range[1, ], data$mean - reach), pmin(data$range[2, ], data$mean + reach))
    )
  }
  w <- data$part$w / data$weight[1]
  if (share == 0 && min(w) * data$n > 100 * no_mass) {
    return(data$range)
  }
  heavy <- which(w * data$n >= no_mass)
  if (share == 0) {
    return(column_ranges(take_rows(data$part$x, heavy)))
  }
  vapply(seq_len(data$d), function(k) {
    values <- column_of(data$part$x, k)[heavy]
    c(weighted_quantile(values, w[heavy], share), -weighted_quantile(-values, w[heavy], share))
  }, double(2))
}

share_outside <- function(data, box) {
  part <- if (is.null(data$sample$w)) data$sample else data$part %||% data$sample
  x <- t(take_rows(part$x))
  stats::weighted.mean(colSums(x < box[1, ] | x > box[2, ]) > 0, weights_of(part))
}

# Regions and plots do not rest on the grid, so its faults are worth a warning only where they are
# large, and in the one or two columns whose `estimate` people draw themselves.
report_grid <- function(fit, grid) {
  cause <- c(if (!is.null(grid$cropped)) "outside_grid", "coarse_grid")
  misleads <- length(fit$grid) <= 2 && (fit$deriv > 0 || abs(grid_mass(fit) - 1) > 0.02)
  if (!misleads) {
    return(inform(cause, fit$note))
  }
  warn(cause, fit$note, "Choose `limits`, raise `gridsize`, or give skewed columns a `trans`.")
}

# All nodes as a list of columns, first axis fastest.
grid_nodes <- function(axes) {
  sizes <- lengths(axes)
  lapply(seq_along(axes), function(k) {
    rep(axes[[k]], each = prod(sizes[seq_len(k - 1)]), times = prod(sizes[-seq_len(k)]))
  })
}

working_axes <- function(fit) {
  Map(function(k, axis) working_axis(fit$model$domain, k, axis), seq_along(fit$grid), fit$grid)
}

# The volume that each node stands for, by the trapezoid rule.
working_volumes <- function(fit) {
  c(Reduce(outer, lapply(working_axes(fit), function(u) abs(c(diff(u), 0) + c(0, diff(u))) / 2)))
}

# The same in the data's units.
node_volumes <- function(fit) {
  volumes <- working_volumes(fit)
  volumes / in_data_units(rep(1, length(volumes)), fit$model, grid_nodes(working_axes(fit)))
}

# Points are rows, or a grid with its `axes`, whose nodes need not be listed.
is_grid <- function(points) is.list(points) && !is.null(points[["gridsize"]])

point_count <- function(points) if (is_grid(points)) prod(points$gridsize) else row_count(points)

as_rows <- function(points) if (is_grid(points)) grid_nodes(points$axes) else points
