//! Building a graph node by node.

use super::proto::{
    AttributeProto, DimensionProto, GraphProto, ModelProto, NodeProto, OperatorSetIdProto, StringStringEntryProto,
    TensorProto, TensorShapeProto, TensorTypeProto, TypeProto, ValueInfoProto, element,
};

/// The domain of the classical machine-learning operators, such as `Scaler`.
pub const ML_DOMAIN: &str = "ai.onnx.ml";

/// What we write is read by every ONNX Runtime since 1.13.
const IR_VERSION: i64 = 8;
const OPSET: i64 = 17;
const ML_OPSET: i64 = 3;

/// One axis of an input or output.
#[derive(Clone, Copy, Debug)]
pub enum Dim {
    /// A length that the model fixes.
    Fixed(usize),
    /// A length that the caller chooses.
    Named(&'static str),
}

/// The value of a node's setting.
#[derive(Clone, Debug)]
pub enum Attribute {
    /// One float.
    Float(f32),
    /// One integer.
    Int(i64),
    /// A list of floats.
    Floats(Vec<f32>),
    /// A list of integers.
    Ints(Vec<i64>),
    /// A list of strings.
    Texts(Vec<&'static str>),
}

impl Attribute {
    fn named(&self, name: &str) -> AttributeProto {
        let of_type = |r#type| AttributeProto { name: name.to_owned(), r#type, ..AttributeProto::default() };
        match self.clone() {
            Self::Float(value) => AttributeProto { f: Some(value), ..of_type(1) },
            Self::Int(value) => AttributeProto { i: Some(value), ..of_type(2) },
            Self::Floats(floats) => AttributeProto { floats, ..of_type(6) },
            Self::Ints(ints) => AttributeProto { ints, ..of_type(7) },
            Self::Texts(texts) => AttributeProto { strings: texts.into_iter().map(Vec::from).collect(), ..of_type(8) },
        }
    }
}

/// A graph of opset 17 under construction. Methods that make a value return its name.
#[derive(Debug, Default)]
pub struct Builder {
    graph: GraphProto,
    metadata: Vec<StringStringEntryProto>,
}

impl Builder {
    /// An empty graph called `name`.
    pub fn new(name: &str) -> Self {
        Self { graph: GraphProto { name: name.to_owned(), ..GraphProto::default() }, metadata: Vec::new() }
    }

    /// Declares an input whose elements are of a type from [`element`].
    pub fn input(&mut self, name: &str, element: i32, shape: &[Dim]) -> String {
        self.graph.input.push(value_info(name, element, shape));
        name.to_owned()
    }

    /// Makes `value` an output called `name`.
    pub fn output(&mut self, name: &str, value: &str, element: i32, shape: &[Dim]) {
        self.push("", "Identity", &[value], &[], name.to_owned());
        self.graph.output.push(value_info(name, element, shape));
    }

    /// Adds a constant of floats, in row-major order.
    pub fn floats(&mut self, name: &str, shape: &[usize], values: &[f32]) -> String {
        self.constant(name, element::FLOAT, shape, values.iter().flat_map(|value| value.to_le_bytes()).collect())
    }

    /// Adds a constant of 64-bit integers, in row-major order.
    pub fn ints(&mut self, name: &str, shape: &[usize], values: &[i64]) -> String {
        self.constant(name, element::INT64, shape, values.iter().flat_map(|value| value.to_le_bytes()).collect())
    }

    /// Adds a standard operator with one output.
    pub fn node(&mut self, op: &str, inputs: &[&str], attributes: &[(&str, Attribute)]) -> String {
        self.push("", op, inputs, attributes, format!("{op}_{}", self.graph.node.len()))
    }

    /// Adds an operator of [`ML_DOMAIN`] with one output.
    pub fn ml_node(&mut self, op: &str, inputs: &[&str], attributes: &[(&str, Attribute)]) -> String {
        self.push(ML_DOMAIN, op, inputs, attributes, format!("{op}_{}", self.graph.node.len()))
    }

    /// Adds an entry to the file's metadata.
    pub fn metadata(&mut self, key: &str, value: impl Into<String>) {
        self.metadata.push(StringStringEntryProto { key: key.to_owned(), value: value.into() });
    }

    /// The finished model.
    pub fn finish(self) -> ModelProto {
        let opset = |domain: &str, version| OperatorSetIdProto { domain: Some(domain.to_owned()), version };
        let mut opset_import = vec![opset("", OPSET)];
        if self.graph.node.iter().any(|node| node.domain == ML_DOMAIN) {
            opset_import.push(opset(ML_DOMAIN, ML_OPSET));
        }
        ModelProto {
            ir_version: IR_VERSION,
            producer_name: "shadowclock".to_owned(),
            graph: Some(self.graph),
            opset_import,
            metadata_props: self.metadata,
        }
    }

    fn constant(&mut self, name: &str, data_type: i32, shape: &[usize], raw_data: Vec<u8>) -> String {
        let (name, dims) = (name.to_owned(), shape.iter().map(|&length| length as i64).collect());
        self.graph.initializer.push(TensorProto {
            name: name.clone(),
            dims,
            data_type,
            raw_data,
            ..Default::default()
        });
        name
    }

    fn push(&mut self, domain: &str, op: &str, inputs: &[&str], settings: &[(&str, Attribute)], out: String) -> String {
        self.graph.node.push(NodeProto {
            input: inputs.iter().map(|&input| input.to_owned()).collect(),
            output: vec![out.clone()],
            name: out.clone(),
            op_type: op.to_owned(),
            attribute: settings.iter().map(|(name, value)| value.named(name)).collect(),
            domain: domain.to_owned(),
        });
        out
    }
}

fn value_info(name: &str, elem_type: i32, shape: &[Dim]) -> ValueInfoProto {
    let dim = shape.iter().map(|dim| match *dim {
        Dim::Fixed(length) => DimensionProto { dim_value: Some(length as i64), dim_param: None },
        Dim::Named(name) => DimensionProto { dim_value: None, dim_param: Some(name.to_owned()) },
    });
    let tensor = TensorTypeProto { elem_type, shape: Some(TensorShapeProto { dim: dim.collect() }) };
    ValueInfoProto { name: name.to_owned(), r#type: Some(TypeProto { tensor_type: Some(tensor) }) }
}
