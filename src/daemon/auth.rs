//! Basic authentication against bcrypt hashes.
//!
//! Prometheus sends the password with every scrape, and bcrypt is slow by design. So a header that
//! was once right is remembered, and only a new one pays for the check.

use crate::read::config::redact;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use hyper::header::HeaderValue;
use ring::digest::{SHA256, digest};
use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

#[derive(Default)]
pub struct Users {
    hashes: BTreeMap<String, String>,
    /// For each user, a digest of the header that was last right: bcrypt is too slow for every scrape.
    admitted: Mutex<BTreeMap<String, Vec<u8>>>,
}

impl Users {
    pub fn new(hashes: BTreeMap<String, String>) -> anyhow::Result<Self> {
        for (user, hash) in &hashes {
            let user = redact::up_to_value(user);
            anyhow::ensure!(
                hash.parse::<bcrypt::HashParts>().is_ok(),
                "the password of {user:?} is not a bcrypt hash; \
                 make one with `htpasswd -nBC 10 USER`"
            );
        }
        Ok(Self {
            hashes,
            admitted: Mutex::default(),
        })
    }

    pub fn is_empty(&self) -> bool {
        self.hashes.is_empty()
    }

    fn admitted(&self) -> MutexGuard<'_, BTreeMap<String, Vec<u8>>> {
        self.admitted.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Quick. If not, only [`Self::verify`] can tell whether the header is right.
    pub fn has_admitted(&self, offered: &HeaderValue) -> bool {
        let offered = digest_of(offered);
        self.admitted().values().any(|known| *known == offered)
    }

    /// Slow, as bcrypt is meant to be.
    pub fn verify(&self, offered: &HeaderValue) -> bool {
        let Some(Credentials { user, password }) = Credentials::parse(offered) else {
            return false;
        };

        // An unknown user takes as long as a known one.
        let hash = self.hashes.get(&user).or(self.hashes.values().next());
        let fits_hash = hash.is_some_and(|hash| bcrypt::verify(password, hash).unwrap_or(false));
        let is_right = fits_hash && self.hashes.contains_key(&user);

        if is_right {
            self.admitted().insert(user, digest_of(offered));
        }
        is_right
    }
}

fn digest_of(header: &HeaderValue) -> Vec<u8> {
    digest(&SHA256, header.as_bytes()).as_ref().to_vec()
}

struct Credentials {
    user: String,
    password: String,
}

impl Credentials {
    /// The header is `Basic`, and then `USER:PASSWORD` in base64.
    fn parse(header: &HeaderValue) -> Option<Self> {
        let (scheme, encoded) = header.to_str().ok()?.split_once(' ')?;
        if !scheme.eq_ignore_ascii_case("basic") {
            return None;
        }

        let decoded = String::from_utf8(STANDARD.decode(encoded.trim()).ok()?).ok()?;
        let (user, password) = decoded.split_once(':')?;
        Some(Self {
            user: user.to_owned(),
            password: password.to_owned(),
        })
    }
}
