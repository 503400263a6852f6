//! Just enough HTTP to send what a real client would refuse to.

use std::{
    io::{BufRead, BufReader, Read, Write},
    net::TcpStream,
};

use serde_json::Value;

#[derive(Debug)]
pub(crate) struct Answer {
    pub(crate) code: u16,
    pub(crate) body: String,
}

impl Answer {
    #[track_caller]
    pub(crate) fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }
}

/// A connection whose reads fail rather than hang.
pub(crate) fn connect(address: &str) -> TcpStream {
    let stream = TcpStream::connect(address).unwrap();
    stream
        .set_read_timeout(Some(crate::harness::HANG_TIMEOUT))
        .unwrap();
    stream
}

/// Sends `request`, such as `GET /`. The `Host` is the address, unless `headers` has another.
pub(crate) fn call(address: &str, request: &str, headers: &[&str], body: &str) -> Answer {
    let mut head = format!("{request} HTTP/1.1\r\nContent-Length: {}\r\n", body.len());
    if !headers.iter().any(|header| header.starts_with("Host:")) {
        head += &format!("Host: {address}\r\n");
    }
    head.extend(headers.iter().map(|header| format!("{header}\r\n")));
    let mut stream = BufReader::new(connect(address));
    stream
        .get_mut()
        .write_all(format!("{head}\r\n{body}").as_bytes())
        .unwrap();

    let lines = stream
        .by_ref()
        .lines()
        .map(|line| line.unwrap().to_lowercase());
    let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
    let length = head
        .iter()
        .find_map(|line| line.strip_prefix("content-length:"))
        .unwrap();
    let mut body = String::new();
    stream
        .take(length.trim().parse().unwrap())
        .read_to_string(&mut body)
        .unwrap();
    Answer {
        code: head[0].split(' ').nth(1).unwrap().parse().unwrap(),
        body,
    }
}
