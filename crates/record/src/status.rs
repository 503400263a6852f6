//! Every output of one node at one moment, as `status`, the metrics and the log take it.

use chaoslink_model::Lock;
use chaoslink_proto::Counters;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error, ser::SerializeMap};
use serde_json::{Map, Value};

use crate::{
    Conditions, NodeOutput, NodeRow, OUTPUTS, OutputValue,
    output::{OutputSource, difference},
};

/// One value for each of [`OUTPUTS`], in their order. In JSON it is an object by their names.
#[derive(Clone, Debug, PartialEq)]
pub struct NodeStatus(Vec<OutputValue>);

impl NodeStatus {
    /// That of a node with this row, these conditions towards it, and these totals.
    pub fn new(
        row: &NodeRow,
        conditions: &Conditions,
        counters: &Counters,
        metres_per_unit: Option<f64>,
    ) -> Self {
        let value = |output: &NodeOutput| match output.source {
            OutputSource::Condition(get) => OutputValue::Number(Some(get(conditions))),
            OutputSource::Flag(get) => OutputValue::Flag(get(conditions)),
            OutputSource::Count(get) => OutputValue::Count(get(counters)),
            _ => output.in_row(row, metres_per_unit),
        };
        Self(OUTPUTS.iter().map(value).collect())
    }

    /// Each output, with node 1's value and node 2's.
    pub fn side_by_side(
        [one, two]: &[Self; 2],
    ) -> impl Iterator<Item = (&'static NodeOutput, [OutputValue; 2])> {
        OUTPUTS
            .iter()
            .enumerate()
            .map(|(index, output)| (output, [one.0[index], two.0[index]]))
    }
}

impl Serialize for NodeStatus {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut object = serializer.serialize_map(None)?;
        for (output, value) in OUTPUTS.iter().zip(&self.0) {
            let is_absent = *value == OutputValue::Number(None) && !output.is_null_if_absent;
            if !is_absent && !matches!(output.source, OutputSource::Error { .. }) {
                object.serialize_entry(output.name, value)?;
            }
        }
        object.end()
    }
}

impl<'de> Deserialize<'de> for NodeStatus {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let object = Value::Object(Map::deserialize(deserializer)?);
        let read = |output: &NodeOutput| {
            let json = &object[output.name];
            let value = match output.source {
                OutputSource::Lock => Lock::deserialize(json).ok().map(OutputValue::Lock),
                OutputSource::Flag(_) => json.as_bool().map(OutputValue::Flag),
                OutputSource::Count(_) => json.as_u64().map(OutputValue::Count),
                OutputSource::Error { truth, estimate } => {
                    let error =
                        difference(object[truth.name].as_f64(), object[estimate.name].as_f64());
                    Some(OutputValue::Number(error))
                }
                _ => Some(OutputValue::Number(json.as_f64())),
            };
            value.ok_or_else(|| D::Error::missing_field(output.name))
        };
        OUTPUTS.iter().map(read).collect::<Result<_, _>>().map(Self)
    }
}

#[cfg(test)]
mod tests {
    use chaoslink_model::{Reading, TimeUnits};

    use super::*;

    #[test]
    fn a_client_works_out_from_the_json_all_that_the_run_knew() {
        let reading = Reading {
            delay_estimate: TimeUnits(0.5),
            round_trip_estimate: Some(TimeUnits(1.25)),
            lock: Lock::Holding,
            ..Reading::default()
        };
        let row = NodeRow {
            delay: TimeUnits(0.75),
            amplitude: 2.0,
            round_trip: Some(TimeUnits(1.5)),
            reading,
            ..NodeRow::default()
        };
        let conditions = Conditions {
            noise: 0.1,
            loss: 0.2,
            outage: true,
            ..Conditions::default()
        };
        let counters = Counters {
            bursts: 3,
            ..Counters::default()
        };
        let status = NodeStatus::new(&row, &conditions, &counters, Some(340.0));

        let json = serde_json::to_value(&status).unwrap();
        assert_eq!(json["range_m"], 255.0);
        assert_eq!(json.get("delay_standard_error"), Some(&Value::Null));
        assert_eq!(json.get("delay_error"), None);
        assert_eq!(NodeStatus::deserialize(json).unwrap(), status);
    }
}
