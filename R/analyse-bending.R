# Outlines from working coordinates to the data's units.
#
# A transformation bends straight edges, and chords in their place could cross. So each column's
# inverse is replaced by a broken line, and every edge gets a vertex at each knot that it passes.
# Between knots the map is then affine, so the image is exactly a polygon, and as valid as before.

#' @param rings List: all the rings that will be mapped, so that they share their knots.
#' @return A function of one ring: that in the data's units, running the same way round.
#' @noRd
ring_map <- function(density, rings) {
  domain <- density$schema$domain
  columns <- transformed_columns(domain)
  if (length(columns) == 0 || length(rings) == 0) {
    return(identity)
  }
  range <- column_ranges(do.call(rbind, rings))
  errors <- bending$error * axis_widths(finest_kernel(density))
  knots <- lapply(1:2, function(k) if (k %in% columns) knots_for(domain, k, range[, k], errors[k]))
  function(ring) {
    ring <- cut_at_knots(ring, knots)
    for (k in columns) {
      ring[, k] <- stats::approx(knots[[k]]$u, knots[[k]]$x, ring[, k], rule = 2)$y
    }
    ring <- without_repeats(ring)
    if (xor(domain$rising[1], domain$rising[2])) reverse_ring(ring) else ring
  }
}

# Knots `u`, and the inverse `x` at them. Between two knots the inverse is within `error`, in u, of
# a straight line, and its slope changes little, so that areas are kept.
knots_for <- function(domain, k, ends, error) {
  u <- ends
  for (halving in seq_len(bending$most_halvings)) {
    x <- data_axis(domain, k, u)
    along <- \(share) u[-length(u)] + share * diff(u)
    off_line <- \(share) abs((data_axis(domain, k, along(share)) - x[-length(x)]) / diff(x) - share)
    bends <- pmax(off_line(0.25), off_line(0.5), off_line(0.75)) # an S has none at its middle
    bent <- which(bends * diff(u) > error | bends > bending$error | halving < 4)
    if (length(bent) == 0 || length(u) > bending$most_knots) break
    u <- sort(c(u, along(0.5)[bent]))
  }
  list(u = u, x = data_axis(domain, k, u))
}

cut_at_knots <- function(ring, knots) {
  edges <- seq_len(nrow(ring) - 1)
  places <- unlist(lapply(which(lengths(knots) > 0), function(k) {
    cell <- findInterval(ring[, k], knots[[k]]$u)
    passed <- abs(diff(cell))
    edge <- rep(edges, passed)
    knot <- knots[[k]]$u[pmin(cell[edge], cell[edge + 1]) + sequence(passed)]
    edge + (knot - ring[edge, k]) / (ring[edge + 1, k] - ring[edge, k])
  }))
  # Vertices that all but coincide could be rounded into a spike.
  places <- sort(setdiff(c(edges, round(places * 2^20) / 2^20), nrow(ring)))
  edge <- floor(places)
  rbind(ring[edge, , drop = FALSE] + (places - edge) * diff(ring)[edge, , drop = FALSE], ring[1, ])
}
