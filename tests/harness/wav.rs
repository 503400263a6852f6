//! Makes WAV files.

/// A WAV file of these bytes, after a chunk of odd length that a reader must pass over.
pub(crate) fn file(format: u16, bits: u16, channels: u16, rate: u32, data: &[u8]) -> Vec<u8> {
    let chunk = |name: &[u8], body: &[u8]| {
        [
            name,
            &(body.len() as u32).to_le_bytes(),
            body,
            &vec![0; body.len() % 2],
        ]
        .concat()
    };
    let frame = channels * bits / 8;
    let [format, channels, align, bits] = [format, channels, frame, bits].map(u16::to_le_bytes);
    let [rate, bytes_a_second] = [rate, rate * u32::from(frame)].map(u32::to_le_bytes);
    let header = [
        &format[..],
        &channels,
        &rate,
        &bytes_a_second,
        &align,
        &bits,
    ]
    .concat();
    let chunks = [
        chunk(b"LIST", b"odd"),
        chunk(b"fmt ", &header),
        chunk(b"data", data),
    ]
    .concat();
    chunk(b"RIFF", &[b"WAVE", &chunks[..]].concat())
}
