% The globals that Tenon has. `library.rs` gives each `fzn_` definition its own file, gathers the declarations
% in tenon.mzn, and derives the `_reif` and `_imp` forms.

%% In any context

predicate tenon_all_different(array[int] of var int: x);
predicate fzn_all_different_int(array[int] of var int: x) = tenon_all_different(x);

predicate tenon_all_different_except_0(array[int] of var int: x);
predicate fzn_alldifferent_except_0(array[int] of var int: x) = tenon_all_different_except_0(x);

predicate tenon_all_different_except(array[int] of var int: x, set of int: exempt);
predicate fzn_alldifferent_except(array[int] of var int: x, set of int: exempt) = tenon_all_different_except(x, exempt);

predicate tenon_count(array[int] of var int: x, var int: value, var int: total);
predicate fzn_count_eq(array[int] of var int: x, var int: value, var int: total) = tenon_count(x, value, total);

predicate tenon_nvalue(var int: total, array[int] of var int: x);
predicate fzn_nvalue(var int: total, array[int] of var int: x) = tenon_nvalue(total, x);

predicate tenon_global_cardinality(array[int] of var int: x, array[int] of int: values, array[int] of var int: counts);
predicate fzn_global_cardinality(array[int] of var int: x, array[int] of int: values, array[int] of var int: counts) =
    tenon_global_cardinality(x, values, counts);

predicate tenon_table(array[int] of var int: x, array[int] of int: cells);
predicate fzn_table_int(array[int] of var int: x, array[int, int] of int: rows) =
    if length(x) = 0 then card(index_set_1of2(rows)) > 0 else tenon_table(x, array1d(rows)) endif;

predicate tenon_table_bool(array[int] of var bool: x, array[int] of bool: cells);
predicate fzn_table_bool(array[int] of var bool: x, array[int, int] of bool: rows) =
    if length(x) = 0 then card(index_set_1of2(rows)) > 0 else tenon_table_bool(x, array1d(rows)) endif;

predicate tenon_regular(array[int] of var int: x, array[int] of int: transitions, int: first, set of int: accepting);
predicate fzn_regular(
    array[int] of var int: x, int: states, int: symbols, array[int, int] of int: next, int: first, set of int: accepting
) = tenon_regular(
    x, [cell | q in 1..states, s in 1..symbols where next[q, s] > 0, cell in [q, s, next[q, s]]], first, accepting
);
predicate fzn_regular_nfa(
    array[int] of var int: x, int: states, int: symbols, array[int, int] of set of int: next, int: first,
    set of int: accepting
) = tenon_regular(x, [cell | q in 1..states, s in 1..symbols, r in next[q, s], cell in [q, s, r]], first, accepting);
predicate fzn_regular_set(
    array[int] of var int: x, int: states, set of int: symbols, array[int, int] of int: next, int: first,
    set of int: accepting
) = tenon_regular(
    x, [cell | q in 1..states, s in symbols where next[q, s] > 0, cell in [q, s, next[q, s]]], first, accepting
);
% Its old name, which MiniZinc 2.10 takes for a built-in unless it has a body.
% In fzn_regular_set.mzn
predicate fzn_regular(
    array[int] of var int: x, int: states, set of int: symbols, array[int, int] of int: next, int: first,
    set of int: accepting
) = fzn_regular_set(x, states, symbols, next, first, accepting);
% In fzn_regular_nfa_set.mzn
predicate fzn_regular_nfa(
    array[int] of var int: x, int: states, set of int: symbols, array[int, int] of set of int: next, int: first,
    set of int: accepting
) = tenon_regular(x, [cell | q in 1..states, s in symbols, r in next[q, s], cell in [q, s, r]], first, accepting);

predicate tenon_inverse(array[int] of var int: x, int: first_x, array[int] of var int: y, int: first_y);
predicate fzn_inverse(array[int] of var int: x, array[int] of var int: y) =
    tenon_inverse(x, tenon_first(index_set(x)), y, tenon_first(index_set(y)));

predicate tenon_circuit(array[int] of var int: next, int: first);
predicate fzn_circuit(array[int] of var int: next) = tenon_circuit(next, tenon_first(index_set(next)));

predicate tenon_subcircuit(array[int] of var int: next, int: first);
predicate fzn_subcircuit(array[int] of var int: next) = tenon_subcircuit(next, tenon_first(index_set(next)));

predicate tenon_lex_less(array[int] of var int: x, array[int] of var int: y);
predicate fzn_lex_less_int(array[int] of var int: x, array[int] of var int: y) = tenon_lex_less(x, y);

predicate tenon_lex_lesseq(array[int] of var int: x, array[int] of var int: y);
predicate fzn_lex_lesseq_int(array[int] of var int: x, array[int] of var int: y) = tenon_lex_lesseq(x, y);

predicate tenon_lex_less_bool(array[int] of var bool: x, array[int] of var bool: y);
predicate fzn_lex_less_bool(array[int] of var bool: x, array[int] of var bool: y) = tenon_lex_less_bool(x, y);

predicate tenon_lex_lesseq_bool(array[int] of var bool: x, array[int] of var bool: y);
predicate fzn_lex_lesseq_bool(array[int] of var bool: x, array[int] of var bool: y) = tenon_lex_lesseq_bool(x, y);

predicate tenon_value_precede_chain(array[int] of int: values, array[int] of var int: x);
predicate fzn_value_precede_int(int: earlier, int: later, array[int] of var int: x) =
    tenon_value_precede_chain([earlier, later], x);
predicate fzn_value_precede_chain_int(array[int] of int: values, array[int] of var int: x) =
    tenon_value_precede_chain(values, x);
predicate fzn_seq_precede_chain_int(array[int] of var int: x) =
    forall(item in x)(item <= length(x)) /\ tenon_value_precede_chain([value | value in 1..length(x)], x);

predicate tenon_bin_packing_load(
    array[int] of var int: loads, int: first, array[int] of var int: bins, array[int] of int: weights
);
predicate fzn_bin_packing_load(array[int] of var int: loads, array[int] of var int: bins, array[int] of int: weights) =
    tenon_bin_packing_load(loads, tenon_first(index_set(loads)), bins, weights);

predicate tenon_diffn(
    array[int] of var int: x, array[int] of var int: y, array[int] of var int: widths, array[int] of var int: heights
);
predicate fzn_diffn(
    array[int] of var int: x, array[int] of var int: y, array[int] of var int: widths, array[int] of var int: heights
) = tenon_diffn(x, y, widths, heights);

predicate tenon_all_disjoint(array[int] of var set of int: parts);
predicate fzn_all_disjoint(array[int] of var set of int: parts) = tenon_all_disjoint(parts);
predicate fzn_disjoint(var set of int: a, var set of int: b) = tenon_all_disjoint([a, b]);

predicate tenon_partition_set(array[int] of var set of int: parts, set of int: whole);
predicate fzn_partition_set(array[int] of var set of int: parts, set of int: whole) = tenon_partition_set(parts, whole);

%% Only where they must hold. Elsewhere MiniZinc decomposes them.

predicate fzn_global_cardinality_low_up(
    array[int] of var int: x, array[int] of int: values, array[int] of int: lows, array[int] of int: highs
) = let { array[index_set(values)] of var 0..length(x): counts } in
    forall(i in index_set(values))(lows[i] <= counts[i] /\ counts[i] <= highs[i])
    /\ tenon_global_cardinality(x, values, counts);

predicate fzn_bin_packing(int: capacity, array[int] of var int: bins, array[int] of int: weights) =
    if length(bins) = 0 then true else
        let { array[lb_array(bins)..ub_array(bins)] of var 0..capacity: loads } in
        tenon_bin_packing_load(loads, tenon_first(index_set(loads)), bins, weights)
    endif;
predicate fzn_bin_packing_capa(array[int] of int: capacities, array[int] of var int: bins, array[int] of int: weights) =
    let { array[index_set(capacities)] of var 0..sum(weights): loads } in
    forall(bin in index_set(loads))(loads[bin] <= capacities[bin])
    /\ tenon_bin_packing_load(loads, tenon_first(index_set(loads)), bins, weights);

% An empty array of presences means that every task is present.
predicate tenon_disjunctive(array[int] of var bool: present, array[int] of var int: s, array[int] of var int: d);
predicate fzn_disjunctive(array[int] of var int: s, array[int] of var int: d) = tenon_disjunctive([], s, d);
predicate fzn_disjunctive_opt(array[int] of var opt int: s, array[int] of var int: d) =
    tenon_disjunctive([occurs(s[i]) | i in index_set(s)], tenon_starts(s), d);

predicate tenon_disjunctive_strict(array[int] of var bool: present, array[int] of var int: s, array[int] of var int: d);
predicate fzn_disjunctive_strict(array[int] of var int: s, array[int] of var int: d) =
    tenon_disjunctive_strict([], s, d);
predicate fzn_disjunctive_strict_opt(array[int] of var opt int: s, array[int] of var int: d) =
    tenon_disjunctive_strict([occurs(s[i]) | i in index_set(s)], tenon_starts(s), d);

predicate tenon_cumulative(
    array[int] of var bool: present, array[int] of var int: s, array[int] of var int: d, array[int] of var int: r,
    var int: capacity
);
predicate fzn_cumulative(
    array[int] of var int: s, array[int] of var int: d, array[int] of var int: r, var int: capacity
) = tenon_cumulative([], s, d, r, capacity);
predicate fzn_cumulative_opt(
    array[int] of var opt int: s, array[int] of var int: d, array[int] of var int: r, var int: capacity
) = tenon_cumulative([occurs(s[i]) | i in index_set(s)], tenon_starts(s), d, r, capacity);
