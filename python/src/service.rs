//! The built-in PC/SC service, with a record of the APDUs that pass.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use pyo3::prelude::*;
use simfirst::card::sim::RefreshMode;
use simfirst::card::transport::trace::{Exchange, Traced};
use simfirst::card::transport::{Listener, Slot, pcsc_service};
use simfirst::control;

use crate::card::Card;
use crate::error::{input, raised};

#[pyclass(frozen)]
pub(crate) struct Service {
    slot: Slot,
    exchanges: Arc<Mutex<Vec<Exchange>>>,
    /// `None` once it is closed.
    sockets: Mutex<Option<(pcsc_service::Service, Listener)>>,
}

/// The command, the response's data, the status word, the instruction and the file.
type Apdu = (String, String, Option<u16>, String, Option<String>);

#[pymethods]
impl Service {
    #[new]
    fn new(card: &Card) -> PyResult<Service> {
        let (slot, exchanges) = (Slot::new(card.shared.clone()), Arc::<Mutex<Vec<_>>>::default());
        let record = Arc::clone(&exchanges);
        let line = Traced::new(slot.clone()).show_secrets(true).with_observer(move |exchange| {
            lock(&record).push(exchange);
            Ok(())
        });
        let service = pcsc_service::Service::start(&slot, line, |it| eprintln!("simfirst: {it}"))?;
        let sockets = Mutex::new(Some((service, control::listen(&slot, None)?)));
        Ok(Service { slot, exchanges, sockets })
    }

    /// The sockets for PC/SC and for steering.
    fn sockets(&self) -> PyResult<(PathBuf, PathBuf)> {
        let sockets = lock(&self.sockets);
        let (service, control) = sockets.as_ref().ok_or_else(|| input("the service is closed"))?;
        Ok((service.socket().into(), control.path().into()))
    }

    fn remove(&self, python: Python<'_>) -> PyResult<()> {
        python.detach(|| self.slot.remove()).map_err(raised)
    }

    fn insert(&self, python: Python<'_>, card: &Card) -> PyResult<()> {
        python.detach(|| self.slot.swap(card.shared.clone())).map_err(raised)
    }

    fn reset(&self, python: Python<'_>) -> PyResult<()> {
        python.detach(|| self.slot.reset_card()).map_err(raised)
    }

    fn refresh(&self, mode: usize, files: Vec<String>) -> PyResult<()> {
        let mode = RefreshMode::ALL.get(mode).ok_or_else(|| input("the mode is from 0 to 6"))?;
        let files: Result<Vec<_>, _> = files.iter().map(|file| file.parse()).collect();
        self.slot.refresh(*mode, &files.map_err(input)?).map_err(raised)
    }

    fn apdus(&self) -> Vec<Apdu> {
        let apdu = |it: Exchange| {
            let (status, file) = (it.status.map(|word| word.0), it.file.map(|file| file.name()));
            (it.command, it.response, status, it.name, file)
        };
        lock(&self.exchanges).iter().cloned().map(apdu).collect()
    }

    fn clear_apdus(&self) {
        lock(&self.exchanges).clear();
    }

    fn disconnect_all(&self) {
        lock(&self.sockets).iter().for_each(|(service, _)| service.disconnect_all());
    }

    /// Removes the sockets, and serves its clients on: pyscard disconnects as Python ends.
    fn unlink(&self) {
        if let Some((service, control)) = lock(&self.sockets).take() {
            for socket in [service.socket(), control.path()] {
                let _ = std::fs::remove_file(socket);
                let _ = socket.parent().map(std::fs::remove_dir);
            }
            std::mem::forget((service, control));
        }
    }

    fn close(&self) {
        lock(&self.sockets).take();
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
