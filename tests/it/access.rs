//! TLS, client certificates and passwords.

use crate::support::*;
use base64::Engine;
use rustix::process::Signal;
use std::sync::Arc;
use ureq::tls::{Certificate, ClientCert, PrivateKey, TlsConfig};

type Identity = rcgen::CertifiedKey<rcgen::KeyPair>;

#[allow(deprecated, reason = "the product's own provider")]
fn provider() -> Arc<rustls::crypto::CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

pub fn identity(nas: &Nas, name: &str) -> Identity {
    let identity = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    nas.write(&format!("{name}.crt"), identity.cert.pem());
    nas.write(&format!("{name}.key"), identity.signing_key.serialize_pem());
    identity
}

fn certificate(identity: &Identity) -> Certificate<'static> {
    Certificate::from_der(identity.cert.der()).to_owned()
}

#[test]
fn only_a_client_with_a_trusted_certificate_gets_in() {
    let nas = Nas::new(HEALTHY);
    let [server, known, stranger] =
        ["server", "known", "stranger"].map(|name| identity(&nas, name));
    nas.write("web.yml", "tls_server_config:\n  cert_file: server.crt\n  key_file: server.key\n  client_auth_type: RequireAndVerifyClientCert\n  client_ca_file: known.crt\n");
    let daemon = nas.serve(&["--web-config", &nas.path("web.yml")]);
    let gets_in = |identity: Option<&Identity>| {
        let key = |it: &Identity| {
            PrivateKey::from_pem(it.signing_key.serialize_pem().as_bytes()).unwrap()
        };
        let own = identity.map(|it| ClientCert::new_with_certs(&[certificate(it)], key(it)));
        let tls = TlsConfig::builder()
            .unversioned_rustls_crypto_provider(provider())
            .root_certs([certificate(&server)].into())
            .client_cert(own)
            .build();
        let agent = ureq::Agent::config_builder()
            .proxy(None)
            .tls_config(tls)
            .build()
            .new_agent();
        agent
            .get(format!("https://{}/metrics", daemon.address))
            .call()
            .is_ok()
    };
    assert_eq!(
        [Some(&known), Some(&stranger), None].map(gets_in),
        [true, false, false]
    );
    for cause in ["invalid peer certificate", "peer sent no certificates"] {
        until(cause, || {
            daemon
                .process
                .log()
                .contains(&format!("the client at 127.0.0.1 is refused: {cause}"))
        });
    }
    assert!((0..20).all(|_| !gets_in(None)));
    until("the log's limit", || {
        daemon
            .process
            .log()
            .contains("no more are logged this minute")
    });
    assert_eq!(daemon.process.log().matches("is refused").count(), 10);
    assert!(
        client()
            .get(format!("http://{}/metrics", daemon.address))
            .call()
            .is_err()
    );
}

#[test]
fn passwords_guard_every_route_and_change_at_a_reload() {
    let nas = Nas::new(HEALTHY);
    let set_password = |password| {
        nas.write(
            "web.yml",
            format!(
                "basic_auth_users:\n  alice: {}\n",
                bcrypt::hash(password, 4).unwrap()
            ),
        )
    };
    set_password("first");
    let daemon = nas.serve(&["--web-config", &nas.path("web.yml")]);
    let status = |credentials: &str| {
        let header = format!(
            "Basic {}",
            base64::engine::general_purpose::STANDARD.encode(credentials)
        );
        client()
            .get(format!("http://{}/metrics", daemon.address))
            .header("Authorization", header)
            .call()
            .map_or(0, |it| it.status().as_u16())
    };
    assert_eq!(
        [
            "alice:first",
            "alice:first",
            "alice:wrong",
            "bob:first",
            "alice"
        ]
        .map(status),
        [200, 200, 401, 401, 401]
    );
    assert_eq!(
        ["/", "/calc", "/api/v1/report", "/-/healthy"].map(|path| daemon.get(path).0),
        [401; 4]
    );
    set_password("second");
    daemon.process.signal(Signal::HUP);
    until("the new password", || status("alice:second") == 200);
    assert_eq!(status("alice:first"), 401);
}

#[test]
fn what_is_not_supported_is_refused() {
    let nas = Nas::new(HEALTHY);
    for (yaml, cause) in [
        (
            "tls_server_config:\n  client_allowed_sans: [a]",
            "client_allowed_sans",
        ),
        (
            "tls_server_config:\n  client_auth_type: RequireAnyClientCert",
            "RequireAnyClientCert",
        ),
        ("tls_server_config:\n  min_version: TLS10", "TLS10"),
        ("tls_server_config:\n  cert_file: gone.crt", "gone.crt"),
        ("rate_limit:\n  burst: 1", "rate_limit"),
        ("basic_auth_users:\n  alice: plain", "not a bcrypt hash"),
    ] {
        nas.write("web.yml", yaml);
        let output = nas
            .serve_command(&["--web-config", &nas.path("web.yml")])
            .output()
            .unwrap();
        assert_eq!(output.status.code(), Some(1));
        ["web.yml", cause]
            .iter()
            .for_each(|part| assert_has(&stderr(&output), part));
    }
}

#[test]
fn notifications_go_over_https_to_a_trusted_receiver_only() {
    let nas = Nas::new(HEALTHY);
    let server = identity(&nas, "server");
    let key = server.signing_key.serialize_der().try_into().unwrap();
    let builder = rustls::ServerConfig::builder_with_provider(provider());
    let tls = builder
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_no_client_auth()
        .with_single_cert(vec![server.cert.der().clone()], key);
    let receiver = Receiver::with_tls(Some(Arc::new(tls.unwrap())));
    nas.configure(&receiver.as_config("webhook"));
    assert_has(&stderr(&nas.run(&["test-notify"])), "certificate");
    nas.configure(&(receiver.as_config("webhook") + "ca_file = 'server.crt'"));
    stdout(nas.run(&["test-notify"]));
    assert_eq!(receiver.requests().len(), 1);
}
