//! The shape of smartctl's JSON, under its own key names.

use serde::Deserialize;

/// Declares the parts of the document that we read. Any of them can be absent.
macro_rules! parts {
    ($($name:ident { $($field:ident: $type:ty),* $(,)? })*) => {$(
        #[derive(Default, Deserialize)]
        #[serde(default)]
        pub struct $name { $(pub $field: $type),* }
    )*};
}

/// Counts are floats, since NVMe's go past 64 bits.
pub type Number = Option<f64>;
type Text = Option<String>;

parts! {
    Document {
        smartctl: Option<Smartctl>,
        device: Option<Device>,
        local_time: LocalTime,

        model_name: Text,
        scsi_model_name: Text,
        model_family: Text,
        serial_number: Text,
        firmware_version: Text,
        scsi_revision: Text,
        revision: Text,
        zoned_device: Zoned,
        scsi_device_managed_zoned_block_capable: bool,
        wwn: Option<Wwn>,
        logical_unit_id: Text,
        nvme_namespaces: Vec<Namespace>,
        user_capacity: Capacity,
        nvme_total_capacity: Number,
        rotation_rate: Number,

        power_on_time: PowerOnTime,
        smart_status: Status,
        temperature: Temperature,

        ata_smart_attributes: Table<AtaAttribute>,
        ata_device_statistics: Statistics,
        ata_smart_self_test_log: SelfTestLogs,
        seagate_farm_log: Farm,

        scsi_grown_defect_list: Number,
        scsi_error_counter_log: ScsiErrors,
        scsi_pending_defects: PendingDefects,
        scsi_percentage_used_endurance_indicator: Number,
        endurance_used: Endurance,

        nvme_smart_health_information_log: Option<NvmeHealth>,
        nvme_self_test_log: Table<Option<NvmeTest>>,
    }

    // Any protocol.
    Smartctl { version: Vec<u32>, messages: Vec<Message>, output: Vec<String> }
    Message { string: String }
    Device { name: Text, r#type: Text, protocol: String }
    LocalTime { time_t: Option<i64> }
    Capacity { bytes: Number }
    PowerOnTime { hours: Number }
    Status { passed: Option<bool>, scsi: ScsiStatus }
    Temperature { current: Number }
    Endurance { current_percent: Number }
    Worded { string: String }

    // ATA.
    Zoned { capabilities: String }
    Wwn { naa: u64, oui: u64, id: u64 }
    AtaAttribute {
        id: u16,
        name: String,
        value: Number,
        thresh: Number,
        when_failed: String,
        flags: Flags,
        raw: Raw,
    }
    Flags { prefailure: bool }
    Raw { value: Option<u64>, string: Text }
    Statistics { pages: Vec<Page> }
    Page { number: u32, table: Vec<Statistic> }
    Statistic { offset: u32, value: Number }
    SelfTestLogs { standard: Table<AtaTest>, extended: Table<AtaTest> }
    AtaTest { r#type: Worded, status: AtaTestStatus, lifetime_hours: Number }
    AtaTestStatus { string: String, remaining_percent: Number }

    // Seagate's FARM log, which has two spellings.
    Farm { page_1_drive_information: FarmDrive, drive_information: FarmDrive }
    FarmDrive { poh: Number, power_on_hour: Number }

    // SCSI.
    ScsiStatus { ie_string: Text }
    ScsiErrors { read: ScsiCounter, write: ScsiCounter, verify: ScsiCounter }
    ScsiCounter { total_uncorrected_errors: Number }
    PendingDefects { count: Number }
    ScsiTest { code: Worded, result: Worded, power_on_time: PowerOnTime }

    // NVMe.
    Namespace { eui64: Option<Eui> }
    Eui { oui: u64, ext_id: u64 }
    NvmeHealth {
        critical_warning: Option<u8>,
        available_spare: Number,
        available_spare_threshold: Number,
        percentage_used: Number,
        power_on_hours: Number,
        media_errors: Number,
        temperature: Number,
    }
    NvmeTest { self_test_code: Worded, self_test_result: Worded, power_on_hours: Number }
}

#[derive(Default, Deserialize)]
pub struct Table<T> {
    #[serde(default = "Vec::new")]
    pub table: Vec<T>,
}

/// A number as a count, which cannot be negative.
pub fn count(number: Number) -> Option<u64> {
    let number = number?;
    (number >= 0.0).then_some(number as u64)
}
