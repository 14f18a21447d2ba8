% The first index of an array, which may be empty.
function int: tenon_first(set of int: indices) = if card(indices) = 0 then 1 else min(indices) endif;

% The starts of optional tasks, with any value for those that are absent.
function array[int] of var int: tenon_starts(array[int] of var opt int: s) =
    [if is_fixed(occurs(s[i])) /\ not fix(occurs(s[i])) then 0 else deopt(s[i]) endif | i in index_set(s)];

% Where a condition is only needed in one direction, it is only enforced in that direction.
predicate int_eq_imp(var int: a, var int: b, var bool: holds);
predicate int_ne_imp(var int: a, var int: b, var bool: holds);
predicate int_le_imp(var int: a, var int: b, var bool: holds);
predicate int_lt_imp(var int: a, var int: b, var bool: holds);
predicate int_lin_eq_imp(array[int] of int: factors, array[int] of var int: x, int: total, var bool: holds);
predicate int_lin_ne_imp(array[int] of int: factors, array[int] of var int: x, int: total, var bool: holds);
predicate int_lin_le_imp(array[int] of int: factors, array[int] of var int: x, int: total, var bool: holds);
predicate array_bool_and_imp(array[int] of var bool: items, var bool: holds);
predicate array_bool_or_imp(array[int] of var bool: items, var bool: holds);
predicate bool_clause_imp(array[int] of var bool: positive, array[int] of var bool: negative, var bool: holds);
