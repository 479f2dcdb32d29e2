//! The cryptography that the server and the notifications share.

use rustls::crypto::CryptoProvider;
use std::sync::Arc;

#[allow(
    deprecated,
    reason = "ring lacks post-quantum key exchange, but the other provider is a large C library"
)]
pub fn provider() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}
