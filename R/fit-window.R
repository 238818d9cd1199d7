# What a window asks of a kernel.

# The mass inside of the kernel about each point.
share_in_window <- function(density, points, kernel) {
  asked <- list(kernel = kernel, run = run_of(density))
  .Call(ffi_share_in_window, density$schema$domain$window$rings, as_rows(points), asked)
}

# About how many kernels it has room for.
room_in_window <- function(domain, H) domain$window$area * kernel_peak(H)

check_room <- function(domain, H) {
  if (has_window(domain) && room_in_window(domain, H) < windowing$least_room) {
    abort(
      "limit", "The kernel is so much wider than `window` that next to none of it lies inside.",
      "Check the units of `h` or `H`. One as wide as the window already gives a level density."
    )
  }
}

# A refinement widens the kernel only while that still follows a slope across the window.
widening_in_window <- function(widening, domain, H) {
  if (!has_window(domain)) {
    return(widening)
  }
  min(widening, max(room_in_window(domain, H) / windowing$room_to_refine, 1))
}

#' A kernel that can still see a difference from a level density
#'
#' Where the rows show none, a window's own kernel is as wide as it. What must allow for one that
#' they may have missed takes none wider than n normal rows would get.
#' @noRd
watchful_kernel <- function(data, H, n) {
  if (!has_window(data$schema$domain)) {
    return(H)
  }
  usual <- normal_scale(n, 2) * covariance_of(data$sample)
  H * min(exp((log_determinant(usual) - log_determinant(H)) / 2), 1)
}

# The data, whose window has the share of the slope that came with a selected kernel.
with_selected_slope <- function(data, bandwidth) {
  if (has_window(data$schema$domain)) {
    data$schema$domain$window$slope <- bandwidth$slope_share %||% 1
  }
  data
}

#' Nodes for an integral over a window. Their volumes make it exact for a plane.
#' @param spacing Number: the most, in the kernel's widths.
#' @param fewest,most Numbers of nodes inside.
#' @return A list: the `points`, which may lie just outside, and their `volumes`. NULL if too many.
#' @noRd
lattice_in_window <- function(density, spacing, fewest, most) {
  window <- density$schema$domain$window
  box <- reach_in_domain(density, grids$margin)
  sides <- box[2, ] - box[1, ]
  widths <- axis_widths(finest_kernel(density))
  spacing <- widths * min(spacing, max(
    sqrt(min(window$area, prod(sides)) / prod(widths) / fewest),
    2 * sqrt(prod(sides / widths) / windowing$most_cells)
  ))
  sizes <- ceiling(sides / spacing) + 1
  if (prod(sizes) > windowing$most_cells) {
    return(NULL)
  }
  grid <- new_grid(box, sizes)
  cover <- .Call(ffi_cover, window$rings, grid, 2L)
  covered <- which(cover > 0)
  if (length(covered) <= most) {
    points <- take_rows(grid_nodes(grid_axes(grid)), covered)
    list(points = points, volumes = cover[covered] * prod(sides / (sizes - 1)))
  }
}
