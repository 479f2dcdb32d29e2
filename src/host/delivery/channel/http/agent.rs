//! The HTTP client for one request: its proxy, the certificates that it trusts, and its limits.

use crate::host::delivery::channel::settings::{DEFAULT_TIMEOUT, trusted_roots};
use crate::host::delivery::channel::undelivered::{Undelivered, failed};
use crate::host::tls;
use crate::read::config::Receiver;
use rustls::pki_types::CertificateDer;
use std::env;
use ureq::http::Uri;
use ureq::tls::{Certificate, TlsConfig};
use ureq::{Agent, Proxy};

/// Messages and answers are small, and ureq's own size would add to the daemon's memory.
const BUFFER_BYTES: usize = 16 << 10;

pub fn agent(receiver: &Receiver, uri: &Uri) -> Result<Agent, Undelivered> {
    let proxy = proxy(uri)?;
    let uses_tls = is_https(uri) || proxy.as_ref().map(Proxy::uri).is_some_and(is_https);
    let roots = if uses_tls {
        trusted_roots(receiver)?
    } else {
        Vec::new()
    };
    let timeout = receiver.timeout.unwrap_or(DEFAULT_TIMEOUT);

    let config = Agent::config_builder()
        .proxy(proxy)
        .tls_config(tls_config(&roots))
        .timeout_global(Some(timeout.duration()))
        // A redirect would turn the POST into a GET, and the alert into nothing.
        .max_redirects(0)
        .http_status_as_error(false)
        .user_agent(concat!("zpool-risk/", env!("CARGO_PKG_VERSION")))
        .input_buffer_size(BUFFER_BYTES)
        .output_buffer_size(BUFFER_BYTES);
    Ok(config.build().new_agent())
}

fn is_https(uri: &Uri) -> bool {
    uri.scheme_str() == Some("https")
}

fn tls_config(roots: &[CertificateDer]) -> TlsConfig {
    let roots = roots
        .iter()
        .map(|root| Certificate::from_der(root).to_owned());
    TlsConfig::builder()
        .unversioned_rustls_crypto_provider(tls::provider())
        .root_certs(roots.into())
        .build()
}

/// The proxy that the environment names for this URL's scheme. ureq's own choice ignores the scheme.
fn proxy(uri: &Uri) -> Result<Option<Proxy>, Undelivered> {
    if Proxy::try_from_env().is_some_and(|proxy| proxy.is_no_proxy(uri)) {
        return Ok(None);
    }

    let of_scheme = format!("{}_proxy", uri.scheme_str().unwrap_or_default());
    let in_capitals = of_scheme.to_uppercase();
    for name in [&of_scheme, &in_capitals, "all_proxy", "ALL_PROXY"] {
        let url = env::var(name).unwrap_or_default();
        if !url.is_empty() {
            let proxy = Proxy::new(&url).map_err(|_| failed(format!("{name} is malformed")))?;
            return Ok(Some(proxy));
        }
    }
    Ok(None)
}
