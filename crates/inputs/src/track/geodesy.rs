//! Positions on the WGS 84 ellipsoid, as Cartesian metres.

/// The radius of the equator, in metres.
const SEMI_MAJOR_AXIS: f64 = 6_378_137.0;
const FLATTENING: f64 = 1.0 / 298.257_223_563;
const ECCENTRICITY_SQUARED: f64 = FLATTENING * (2.0 - FLATTENING);

/// Latitude, longitude and height as metres from the Earth's centre.
pub(super) fn earth_centred([latitude, longitude, height]: [f64; 3]) -> [f64; 3] {
    let (sin_lat, cos_lat) = libm::sincos(latitude.to_radians());
    let (sin_lon, cos_lon) = libm::sincos(longitude.to_radians());
    let normal_radius = SEMI_MAJOR_AXIS / (1.0 - ECCENTRICITY_SQUARED * sin_lat * sin_lat).sqrt();
    let from_axis = (normal_radius + height) * cos_lat;
    [
        from_axis * cos_lon,
        from_axis * sin_lon,
        (normal_radius * (1.0 - ECCENTRICITY_SQUARED) + height) * sin_lat,
    ]
}

/// A map from Earth-centred metres to metres east and north of `origin`, in its tangent plane.
pub(super) fn tangent_plane(origin: [f64; 3]) -> impl Fn([f64; 3]) -> [f64; 2] {
    let [x, y, z] = origin;
    let (sin_lon, cos_lon) = libm::sincos(libm::atan2(y, x));
    let (sin_lat, cos_lat) = libm::sincos(libm::atan2(
        z,
        (1.0 - ECCENTRICITY_SQUARED) * libm::hypot(x, y),
    ));
    move |point| {
        let dx = point[0] - x;
        let dy = point[1] - y;
        let dz = point[2] - z;
        [
            cos_lon * dy - sin_lon * dx,
            cos_lat * dz - sin_lat * (cos_lon * dx + sin_lon * dy),
        ]
    }
}

/// The length of the straight line between two points.
pub(crate) fn distance(a: [f64; 3], b: [f64; 3]) -> f64 {
    a.iter()
        .zip(b)
        .map(|(a, b)| (a - b) * (a - b))
        .sum::<f64>()
        .sqrt()
}
