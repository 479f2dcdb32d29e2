//! Who may read the daemon's routes: TLS, client certificates and passwords.

use crate::support::*;
use ureq::tls::{Certificate, ClientCert, PrivateKey, TlsConfig};

const CLIENTS_NEED_A_CERTIFICATE: &str = "\
tls_server_config:
  cert_file: server.crt
  key_file: server.key
  client_auth_type: RequireAndVerifyClientCert
  client_ca_file: known.crt
";

fn certificate(identity: &Identity) -> Certificate<'static> {
    Certificate::from_der(identity.cert.der()).to_owned()
}

fn client_certificate(identity: &Identity) -> ClientCert {
    let key = PrivateKey::from_pem(identity.signing_key.serialize_pem().as_bytes()).unwrap();
    ClientCert::new_with_certs(&[certificate(identity)], key)
}

/// A client that trusts `server`, and shows `own` if it has one.
fn tls_client(server: &Identity, own: Option<&Identity>) -> ureq::Agent {
    let tls = TlsConfig::builder()
        .unversioned_rustls_crypto_provider(crypto_provider())
        .root_certs([certificate(server)].into())
        .client_cert(own.map(client_certificate))
        .build();
    let config = ureq::Agent::config_builder().proxy(None).tls_config(tls);
    config.build().new_agent()
}

#[test]
fn only_a_client_with_a_trusted_certificate_gets_in() {
    let nas = Nas::new(HEALTHY);
    let server = identity(&nas, "server");
    let known = identity(&nas, "known");
    let stranger = identity(&nas, "stranger");
    nas.write("web.yml", CLIENTS_NEED_A_CERTIFICATE);
    let daemon = nas.serve(&["--web-config", &nas.path("web.yml")]);
    let url = format!("https://{}/metrics", daemon.address);
    let gets_in = |own: Option<&Identity>| tls_client(&server, own).get(&url).call().is_ok();

    assert!(gets_in(Some(&known)));
    assert!(!gets_in(Some(&stranger)));
    assert!(!gets_in(None));
    for cause in ["invalid peer certificate", "peer sent no certificates"] {
        daemon.wait_for_log(&format!("the client at 127.0.0.1 is refused: {cause}"));
    }

    assert!((0..20).all(|_| !gets_in(None)));
    daemon.wait_for_log("no more are logged this minute");
    assert_eq!(daemon.log().matches("is refused").count(), 10);

    let without_tls = client().get(daemon.url("/metrics")).call();
    assert!(without_tls.is_err());
}

fn set_alices_password(nas: &Nas, password: &str) {
    let hash = bcrypt::hash(password, 4).unwrap();
    nas.write("web.yml", format!("basic_auth_users:\n  alice: {hash}\n"));
}

fn status_with(daemon: &Daemon, credentials: &str) -> u16 {
    client()
        .get(daemon.url("/metrics"))
        .header("Authorization", basic_auth(credentials))
        .call()
        .map_or(0, |response| response.status().as_u16())
}

#[test]
fn passwords_guard_every_route_and_change_at_a_reload() {
    let nas = Nas::new(HEALTHY);
    set_alices_password(&nas, "first");
    let daemon = nas.serve(&["--web-config", &nas.path("web.yml")]);

    for (credentials, status) in [
        ("alice:first", 200),
        ("alice:first", 200),
        ("alice:wrong", 401),
        ("bob:first", 401),
        ("alice", 401),
    ] {
        assert_eq!(status_with(&daemon, credentials), status, "{credentials}");
    }
    for path in ["/", "/calc", "/api/v1/report", "/-/healthy"] {
        assert_eq!(daemon.status(path), 401, "{path}");
    }

    set_alices_password(&nas, "second");
    daemon.reload();
    until("the new password", || {
        status_with(&daemon, "alice:second") == 200
    });
    assert_eq!(status_with(&daemon, "alice:first"), 401);
}

#[test]
fn what_is_not_supported_is_refused() {
    let nas = Nas::new(HEALTHY);
    let tls = |setting: &str| format!("tls_server_config:\n  {setting}");
    let refused = |yaml: &str, cause: &str| {
        nas.write("web.yml", yaml);
        let mut serve = nas.serve_command(&["--web-config", &nas.path("web.yml")]);
        assert_has_all(&refusal(serve.output().unwrap()), &["web.yml", cause]);
    };

    refused(&tls("client_allowed_sans: [a]"), "client_allowed_sans");
    refused(
        &tls("client_auth_type: RequireAnyClientCert"),
        "RequireAnyClientCert",
    );
    refused(&tls("min_version: TLS10"), "TLS10");
    refused(&tls("cert_file: gone.crt"), "gone.crt");
    refused("rate_limit:\n  burst: 1", "rate_limit");
    refused("basic_auth_users:\n  alice: plain", "not a bcrypt hash");
}

#[test]
fn a_password_in_the_wrong_place_is_not_quoted() {
    let nas = Nas::new(HEALTHY);
    for text in [
        "basic_auth_users:\n  alice:$2y$10$s3cret\n",
        "basic_auth_users: 'alice:\"s3cret\", expected'\n",
        "basic_auth_users: 5373000001\n",
        "tls_server_config: s3cret\n",
        "alice:s3cret\n",
    ] {
        nas.write("web.yml", text);
        let mut serve = nas.serve_command(&["--web-config", &nas.path("web.yml")]);
        let error = refusal(serve.output().unwrap());
        assert_has_all(&error, &["web.yml", "a space after each colon"]);
        assert_lacks(&error.replace(&nas.folder(), ""), "5373000001");
        assert_lacks(&error, "s3cret");
    }

    nas.write("web.yml", "basic_auth_users: {alice:s3cret}");
    let mut serve = nas.serve_command(&["--web-config", &nas.path("web.yml")]);
    assert_has(&refusal(serve.output().unwrap()), "of \"alice\" is not");
}
