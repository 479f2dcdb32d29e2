//! Certificates that a test makes for itself.

use super::Nas;
use std::sync::Arc;

pub type Identity = rcgen::CertifiedKey<rcgen::KeyPair>;

#[allow(deprecated, reason = "the product's own provider")]
pub fn crypto_provider() -> Arc<rustls::crypto::CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

/// A self-signed certificate for loopback, which is also written to `NAME.crt` and `NAME.key`.
pub fn identity(nas: &Nas, name: &str) -> Identity {
    let identity = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    nas.write(&format!("{name}.crt"), identity.cert.pem());
    nas.write(&format!("{name}.key"), identity.signing_key.serialize_pem());
    identity
}
