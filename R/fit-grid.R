# The grid on which an estimate is reported. Its coarseness never affects the values at its nodes.

# In working coordinates.
read_limits <- function(limits, schema) {
  limits <- read_box(limits, schema, "limits")
  if (is.null(schema$domain)) {
    return(limits)
  }
  box <- working_box(schema$domain, limits)
  k <- match(FALSE, box[1, ] < box[2, ])
  if (!is.na(k)) {
    abort(
      c("outside_domain", "bad_argument"),
      sprintf("%s lies outside what its `trans` takes.", column_of_input(schema, k, "limits")),
      "Give it in the data's own units."
    )
  }
  box
}

#' @param gridsize,box NULL, or the user's. An end that is infinite is chosen here.
#' @param among Number: the groups that share the limit on nodes.
#' @return A list: the `grid`; and if the default one does not show all, a `note` and perhaps the
#'   share of the weight that was `cropped`.
#' @noRd
choose_grid <- function(sample, density, gridsize, box, among = 1) {
  d <- density$schema$d
  domain <- density$schema$domain
  margin <- c(-1, 1) * grids$margin * rep(working_deviations(density), each = 2)
  around <- \(core) within_domain(with_margin(core, margin, density$schema), density$schema, box)
  limits <- around(widened_box(mass_box(sample, 0), density))
  cropped <- note <- NULL
  if (is.null(gridsize)) {
    widths <- axis_widths(finest_kernel(density))
    needed <- function(limits) ceiling((limits[2, ] - limits[1, ]) / widths) + 1
    room <- if (d > 2) Inf else size_limits$nodes / among # past two, values wait to be read
    most <- clamp(room, c(default_gridsize(d), grids$finest[d])^d)
    fits <- function(limits) prod(needed(limits) / grids$coarsest) <= most
    open <- if (is.null(box)) rep.int(TRUE, d) else colSums(is.finite(box)) == 0
    for (share in if (any(open) && !fits(limits)) grids$crops) {
      core <- `[<-`(mass_box(sample, share), , !open, sample$moments$range[, !open])
      if (fits(around(core))) {
        limits <- around(core)
        cropped <- share_outside(sample, core + margin)
        note <- sprintf(
          "The grid covers the bulk of the rows, and leaves out %s; predict() reaches them.",
          if (cropped < 0.001) "under 0.1%" else percent(signif(cropped, 2))
        )
        break
      }
    }
    nodes <- needed(limits)
    gridsize <- cap_sides(pmax.int(nodes, default_gridsize(d)), most)
    if (any(gridsize * grids$coarsest + 1 < nodes)) {
      coarse <- "The grid is too coarse to show the kernel, though its values are right."
      note <- paste(c(note, coarse), collapse = " ")
    }
  }
  grid <- off_singular_edges(new_grid(limits, gridsize), domain)
  list(grid = grid, note = note, cropped = cropped)
}

working_deviations <- function(density) {
  sqrt(variances_of(in_working_units(density$H, density$schema)))
}

# A box with a margin added. On the sphere a margin takes more longitude towards the poles, and a
# box that reaches one, or passes an end of the map, goes all the way round.
with_margin <- function(box, margin, schema) {
  wider <- box + margin
  if (on_sphere(schema)) {
    world <- extent_for(schema)
    wider[, 2] <- clamp(wider[, 2], world[, 2])
    wider[, 1] <- box[, 1] + margin[1:2] / cospi(max(abs(wider[, 2])) / 180)
    if (any((wider[, 1] - world[, 1]) * c(-1, 1) > 0)) wider[, 1] <- world[, 1]
  }
  wider
}

# Shortens the longest sides until their product fits the budget.
cap_sides <- function(sides, budget) {
  if (prod(sides) <= budget) {
    return(sides)
  }
  d <- length(sides)
  cap <- max((budget / cumprod(c(1, sort.int(sides, method = "quick")[-d])))^(1 / (d:1)))
  floor(pmin.int(sides, cap) + 1e-6)
}

# Widens the box for an adaptive estimate's kernels that are wider than H, until it leaves out at
# most about a thousandth of the mass.
widened_box <- function(box, density) {
  for (term in if (is_adaptive(density)) kernel_sizes(density)$terms) {
    deviations <- working_deviations(density)
    if (term$factor <= 1 || term$mass < grids$no_mass) next
    beyond <- stats::qnorm(min(2e-5 / term$mass, 0.5), lower.tail = FALSE) *
      sqrt(term$factor) * deviations - grids$margin * deviations
    own <- matrix(term$range, 2) + c(-1, 1) * rep(beyond, each = 2)
    box <- rbind(pmin(box[1, ], own[1, ]), pmax(box[2, ], own[2, ]))
  }
  box
}

# A periodic axis shows its whole period, but for longitudes that the rows come nowhere near.
within_domain <- function(limits, schema, box) {
  domain <- schema$domain
  if (!is.null(domain)) {
    extent <- extent_of(domain)
    if (!is.null(domain$falls)) { # the grid shows the tails beyond cliffs
      tails <- extent + c(-1, 1) * grids$falls_shown * domain$falls
      past_walls <- c(-1, 1) * (tails - domain$walls) > 0 & domain$falls > 0
      extent <- ifelse(past_walls, domain$walls, tails)
    }
    past <- colSums((limits - extent) * c(-1, 1) > 0) > 0
    whole <- !is.na(domain$period) & (past | !vapply(schema$columns, is_longitude, NA))
    limits <- rbind(pmax(limits[1, ], extent[1, ]), pmin(limits[2, ], extent[2, ]))
    limits[, whole] <- extent[, whole]
  }
  if (is.null(box)) {
    return(limits)
  }
  least <- (limits[2, ] - limits[1, ]) / 10
  open <- rbind(pmin(limits[1, ], box[2, ] - least), pmax(limits[2, ], box[1, ] + least))
  ifelse(is.finite(box), box, open)
}

# The grid starts a quarter of a cell from the ends of a transformation's own domain. Under "sqrt",
# for one, the density is infinite there.
off_singular_edges <- function(grid, domain) {
  for (k in transformed_columns(domain)) {
    ends <- grid$limits[, k]
    singular <- ends %in% working_box(domain, whole_space(ncol(domain$edges)))[, k]
    grid$limits[, k] <- ends + singular * c(1, -1) * diff(ends) / (4 * grid$gridsize[k])
  }
  grid
}

# The box that leaves out this share of the weight at each end of each column. The subsample of
# weighted parts may miss their heavy rows, so those get the box of Chebyshev's inequality.
mass_box <- function(sample, share) {
  moments <- sample$moments
  rows <- held_rows(sample)
  if (is.null(rows$w)) {
    if (share == 0) {
      return(moments$range)
    }
    x <- subsample_of(sample)$x
    return(apply(x, 2, stats::quantile, c(share, 1 - share), names = FALSE, type = 1))
  }
  if (!holds_all(sample)) {
    reach <- sqrt(variances_of(covariance_of(sample)) / max(share, 1e-4))
    return(rbind(
      pmax(moments$range[1, ], moments$mean - reach), pmin(moments$range[2, ], moments$mean + reach)
    ))
  }
  w <- shares_of(sample)
  if (share == 0 && min(w) * moments$n > 100 * grids$no_mass) {
    return(moments$range)
  }
  heavy <- which(w * moments$n >= grids$no_mass)
  if (share == 0) {
    return(column_ranges(take_rows(rows$x, heavy)))
  }
  vapply(seq_along(moments$mean), function(k) {
    values <- column_of(rows$x, k)[heavy]
    c(weighted_quantile(values, w[heavy], share), -weighted_quantile(-values, w[heavy], share))
  }, double(2))
}

share_outside <- function(sample, box) {
  part <- if (is.null(held_rows(sample)$w)) subsample_of(sample) else held_rows(sample)
  x <- t(take_rows(part$x))
  stats::weighted.mean(colSums(x < box[1, ] | x > box[2, ]) > 0, weights_of(part))
}
