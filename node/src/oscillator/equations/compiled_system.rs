//! The compiled form of a system: straight-line instructions over one bank of registers.

use std::cell::Cell;

use crate::oscillator::{Lag, Lagged};

/// What an instruction does with its operands. One that needs a single operand is given it twice.
#[derive(Clone, Copy, Debug)]
pub(super) enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
    Negate,
    Unary(fn(f64) -> f64),
    Binary(fn(f64, f64) -> f64),
}

/// The functions that an equation can call.
pub(super) const FUNCTIONS: &[(&str, Operation)] = &[
    ("sin", Operation::Unary(libm::sin)),
    ("cos", Operation::Unary(libm::cos)),
    ("tan", Operation::Unary(libm::tan)),
    ("asin", Operation::Unary(libm::asin)),
    ("acos", Operation::Unary(libm::acos)),
    ("atan", Operation::Unary(libm::atan)),
    ("sinh", Operation::Unary(libm::sinh)),
    ("cosh", Operation::Unary(libm::cosh)),
    ("tanh", Operation::Unary(libm::tanh)),
    ("exp", Operation::Unary(libm::exp)),
    ("ln", Operation::Unary(libm::log)),
    ("log", Operation::Unary(libm::log)),
    ("sqrt", Operation::Unary(libm::sqrt)),
    ("abs", Operation::Unary(f64::abs)),
    (
        "sign",
        Operation::Unary(|x| if x == 0.0 { 0.0 } else { x.signum() }),
    ),
    // `f64::min` and `f64::max` leave the choice between 0 and −0 to the platform.
    ("min", Operation::Binary(|a, b| if b < a { b } else { a })),
    ("max", Operation::Binary(|a, b| if b > a { b } else { a })),
];

impl Operation {
    #[inline(always)]
    fn of(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Negate => -a,
            Self::Unary(function) => function(a),
            Self::Binary(function) => function(a, b),
        }
    }
}

/// Where a value is kept, and whether it is known before the run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Register {
    index: usize,
    constant: bool,
}

/// One operation, with the indices of the registers that it reads and writes.
struct Instruction {
    operation: Operation,
    operands: [usize; 2],
    result: usize,
}

/// A delayed term, and the index of the register that is given its value.
struct LagRegister {
    lag: Lag,
    index: usize,
}

/// The vector field F(x, t). The registers hold the state, then the time, then constants and
/// results.
pub(super) struct CompiledSystem {
    dimension: usize,
    registers: Vec<Cell<f64>>,
    instructions: Vec<Instruction>,
    /// The register that ends up with each component's rate.
    rates: Vec<usize>,
    lags: Vec<LagRegister>,
}

impl CompiledSystem {
    pub(super) fn new(dimension: usize) -> Self {
        let registers = vec![Cell::new(0.0); dimension + 1];
        Self {
            dimension,
            registers,
            instructions: Vec::new(),
            rates: Vec::new(),
            lags: Vec::new(),
        }
    }

    pub(super) fn variable(index: usize) -> Register {
        Register {
            index,
            constant: false,
        }
    }

    pub(super) fn time(&self) -> Register {
        Self::variable(self.dimension)
    }

    /// Which component a register is, if any.
    pub(super) fn component(&self, register: Register) -> Option<usize> {
        (register.index < self.dimension).then_some(register.index)
    }

    /// A register's value, if that is known before the run.
    pub(super) fn value(&self, register: Register) -> Option<f64> {
        register.constant.then(|| self.read(register.index))
    }

    /// The register of a delayed term. Equal terms share one.
    pub(super) fn lagged(&mut self, lag: Lag) -> Register {
        let is_same = |known: &&LagRegister| {
            known.lag.component == lag.component && known.lag.delay == lag.delay
        };
        if let Some(known) = self.lags.iter().find(is_same) {
            return Self::variable(known.index);
        }
        let index = self.constant(0.0).index;
        self.lags.push(LagRegister { lag, index });
        Self::variable(index)
    }

    pub(super) fn lags(&self) -> impl ExactSizeIterator<Item = &Lag> {
        self.lags.iter().map(|register| &register.lag)
    }

    /// A new register that holds `value`.
    pub(super) fn constant(&mut self, value: f64) -> Register {
        self.registers.push(Cell::new(value));
        Register {
            index: self.registers.len() - 1,
            constant: true,
        }
    }

    /// The result of an operation, which is done at once if its operands are constant.
    pub(super) fn apply(&mut self, operation: Operation, a: Register, b: Register) -> Register {
        let result = self.constant(operation.of(self.read(a.index), self.read(b.index)));
        if a.constant && b.constant {
            return result;
        }
        let operands = [a.index, b.index];
        self.instructions.push(Instruction {
            operation,
            operands,
            result: result.index,
        });
        Self::variable(result.index)
    }

    /// Raises `base` to `exponent`. Squares and cubes are common, and far quicker as products.
    pub(super) fn power(&mut self, base: Register, exponent: Register) -> Register {
        match self.value(exponent) {
            Some(2.0) => self.apply(Operation::Multiply, base, base),
            Some(3.0) => {
                let square = self.apply(Operation::Multiply, base, base);
                self.apply(Operation::Multiply, square, base)
            }
            _ => self.apply(Operation::Binary(libm::pow), base, exponent),
        }
    }

    /// Makes `rate` the rate of the next component.
    pub(super) fn add_rate(&mut self, rate: Register) {
        self.rates.push(rate.index);
    }

    /// Whether any rate depends on the time.
    pub(super) fn is_forced(&self) -> bool {
        let operands = self
            .instructions
            .iter()
            .flat_map(|instruction| &instruction.operands);
        operands
            .chain(&self.rates)
            .any(|&index| index == self.time().index)
    }

    #[inline(always)]
    fn read(&self, index: usize) -> f64 {
        self.registers[index].get()
    }

    /// The rates at a state, both padded with zeros.
    #[inline(always)]
    pub(super) fn rates<const N: usize>(
        &self,
        state: [f64; N],
        time: f64,
        lagged: Lagged,
    ) -> [f64; N] {
        let registers = &self.registers[..];
        for (register, value) in registers[..self.dimension].iter().zip(state) {
            register.set(value);
        }
        registers[self.dimension].set(time);
        for (term, register) in self.lags.iter().enumerate() {
            registers[register.index].set(lagged(term));
        }
        for &Instruction {
            operation,
            operands: [a, b],
            result,
        } in &self.instructions
        {
            registers[result].set(operation.of(registers[a].get(), registers[b].get()));
        }
        std::array::from_fn(|i| self.rates.get(i).map_or(0.0, |&rate| registers[rate].get()))
    }
}
