//! Basic authentication against bcrypt hashes.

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
        if let Some((user, _)) = hashes
            .iter()
            .find(|(_, hash)| hash.parse::<bcrypt::HashParts>().is_err())
        {
            anyhow::bail!(
                "the password of {user:?} is not a bcrypt hash; make one with `htpasswd -nBC 10 USER`"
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

    /// `None` if only [`Self::verify`] can tell.
    pub fn verdict_at_once(&self, offered: Option<&HeaderValue>) -> Option<bool> {
        let Some(offered) = offered.filter(|_| !self.is_empty()) else {
            return Some(self.is_empty());
        };
        let offered = digest(&SHA256, offered.as_bytes());
        self.admitted()
            .values()
            .any(|known| known == offered.as_ref())
            .then_some(true)
    }

    pub fn verify(&self, offered: &HeaderValue) -> bool {
        let credentials = || {
            let (scheme, encoded) = offered.to_str().ok()?.split_once(' ')?;
            let decoded = String::from_utf8(STANDARD.decode(encoded.trim()).ok()?).ok()?;
            let (user, password) = decoded
                .split_once(':')
                .filter(|_| scheme.eq_ignore_ascii_case("basic"))?;
            Some((user.to_owned(), password.to_owned()))
        };
        let Some((user, password)) = credentials() else {
            return false;
        };
        // An unknown user takes as long as a known one.
        let hash = self.hashes.get(&user).or(self.hashes.values().next());
        let is_right = hash.is_some_and(|hash| bcrypt::verify(password, hash).unwrap_or(false))
            && self.hashes.contains_key(&user);
        if is_right {
            self.admitted()
                .insert(user, digest(&SHA256, offered.as_bytes()).as_ref().to_vec());
        }
        is_right
    }
}
