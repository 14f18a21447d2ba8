//! Occurrence lists: the graph of expressions, read from operands to users.

use tenon_model::{Expr, Model, Node, VarId};

/// For each expression, the nodes that are built on it. A constant has none.
pub struct Users {
    /// Where each expression's users start, and then where the last one's end.
    starts: Vec<usize>,
    users: Vec<Expr>,
    nodes: Vec<Option<Expr>>,
}

impl Users {
    pub(crate) fn new(model: &Model) -> Self {
        let exprs = &model.exprs;
        let each_use = |visit: &mut dyn FnMut(Expr, Expr)| {
            for (user, node) in exprs.nodes().iter().enumerate().rev() {
                node.operands(&mut |operand| {
                    if !matches!(exprs[operand], Node::Const(_)) {
                        visit(operand, Expr(user as u32));
                    }
                });
            }
        };
        let mut starts = vec![0; exprs.nodes().len() + 1];
        each_use(&mut |operand, _| starts[operand.index()] += 1);
        // Each is first the end of its list, which is then filled from the back.
        (1..starts.len()).for_each(|index| starts[index] += starts[index - 1]);
        let mut users = vec![Expr(0); starts[starts.len() - 1]];
        each_use(&mut |operand, user| {
            starts[operand.index()] -= 1;
            users[starts[operand.index()]] = user;
        });
        let mut nodes = vec![None; model.vars.len()];
        for (expr, node) in (0..).map(Expr).zip(exprs.nodes()) {
            if let Node::Var(var) = node {
                nodes[var.index()] = Some(expr);
            }
        }
        Self { starts, users, nodes }
    }

    /// The users of an expression in rising order, each as often as it uses it.
    pub fn of(&self, expr: Expr) -> &[Expr] {
        &self.users[self.starts[expr.index()]..self.starts[expr.index() + 1]]
    }

    /// The expression that is a variable, unless nothing uses that.
    pub fn node(&self, var: VarId) -> Option<Expr> {
        self.nodes[var.index()]
    }
}
