//! Tables that can be read in two ways, and what is said about them.

use tenon_formats::Document;

use crate::data::{assert_reads, holds, load};
use crate::support::{assert_error, flatten};

/// The warnings about a table that is given for `cost`.
fn warnings(spec: &str, content: &str) -> String {
    let names = if spec.contains('=') { r#""cost": None"# } else { r#""machine": None, "duration": None"# };
    let document = Document::parse("model.ron", &format!("Model(params: {{{names}}})")).unwrap();
    let flattened = document.flatten(&load(spec, content).unwrap(), &[]).unwrap();
    flattened.warnings.iter().map(ToString::to_string).collect()
}

#[test]
fn a_guess_that_may_be_wrong_gets_a_warning() {
    let cases = [
        ("cost\n1.200\n950\n2.500", "sum(cost) == 953.7", "`1.200` is read with a decimal mark"),
        ("a\t1.234\nb\t5", "cost['a'] == 1.234", "decimal=,"),
        ("a;1,200\nb;950", "cost['a'] == 1.2", "grouped thousands"),
        ("cost\n5\n\"\"\n7\n9", "cost == [5, 7, 9]", "t.csv:4"),
        ("5\r\n6\r\n\r\n7", "cost == [5, 6, 7]", "an empty cell"),
        ("cost,\n,\n5,\n6,", "cost == [5, 6]", "an empty cell"),
        ("item,cost\n# 1 pipe,5\nvalve,6", "cost['# 1 pipe'] == 5", "may be a comment"),
        ("item,cost\n# pipe,5\nvalve,6", "keys(cost) == {'valve'}", "comments=no"),
        ("# 1,5\n2,6\n3,7", "cost == [[2, 6], [3, 7]]", ""),
        ("day,cost\n# 4 May,5\n5 May,6", "len(cost) == 1", "skipped as a comment"),
        ("site,cost", "len(cost) == 0", "no rows"),
        ("#FEHLER\n5\n6", "cost == [5, 6]", "`#FEHLER` may be a spoilt number"),
        ("a,5 kg\nb,6\nc,7", "len(cost) == 2", "`5 kg` may be a spoilt number"),
        ("month,cost\n01,5\n02,6", "cost[2] == 6", "`01` is read as the number 1"),
        ("id,cost\n12E3,5\n7,6", "cost[12000] == 5", "text=1"),
        ("\"month\",\"cost\"\n\"01\",\"5\"\n\"02\",\"6\"", "cost[2] == 6", "may be an identifier"),
        ("id,cost\n101,5\n102,6\nA12,7", "cost['101'] == 5", "column 1 is read as names"),
        (",01,02\na,5,6\nb,7,8", "cost['b', 2] == 8", "double quotes"),
    ];
    for (content, claim, words) in cases {
        assert_reads("cost=t.csv", content, "cost", claim);
        let said = warnings("cost=t.csv", content);
        assert!(said.contains(words) && said.is_empty() == words.is_empty(), "{content:?} gave {said:?}");
    }
}

#[test]
fn a_table_that_leaves_no_doubt_gets_none() {
    let cases = [
        ("decimal=,\ncost\n1.200\n950\n2.500", "sum(cost) == 4650"),
        ("cost\n1.200\n0.95", "sum(cost) == 2.15"),
        ("a,1.125\nb,2", "cost['a'] == 1.125"),
        ("cost\n\n5\n\n6\n\n7\n\n", "cost == [5, 6, 7]"),
        ("a,5\n\nb,6", "len(cost) == 2"),
        ("comments=no\n# pipe,5\nvalve,6", "cost['# pipe'] == 5"),
        ("comments=yes\n# 1 pipe,5\nvalve,6\nhose,7", "len(cost) == 2"),
        ("# item,cost\n\"# pipe\",5\n# see above, page 4\nvalve,6", "cost['# pipe'] == 5"),
        ("#\n5\n6", "cost == [5, 6]"),
        ("text=none\nmonth,cost\n01,5\n02,6", "cost[2] == 6"),
        ("text=1,2\nid,op,cost\n1,0010,5\n1,0020,6", "cost['1', '0020'] == 6"),
        ("id,cost\n007,5\n010,6\nA12,7", "cost['010'] == 6"),
        ("007,5\n010,6\n10-200,7", "cost['007'] == 5"),
        ("id,cost\n\"000123\",5\n\"12E3\",6", "keys(cost) == {'000123', '12E3'}"),
        ("id,cost\n\"123456789012345678901\",5\n\"12E345\",6", "cost['12E345'] == 6"),
        (",007,12,A1\n007,0,1,2\n12,3,0,4\nA1,5,6,0", "cost['12', '007'] == 3 && cost['A1', '12'] == 6"),
        ("season,cost\nwinter,4\nspring,6\nsummer,10", "sum(cost) == 20"),
        ("use,cost\nsale,4\nloss,6\nconsumption,10", "sum(cost) == 20"),
        ("site,cost\nA|1,5\nB|2,6\nC|3,7", "cost['B|2'] == 6"),
        ("A|1,5\nB,6\nC|3,7", "cost['B'] == 6"),
        ("A;x,5\nB;y,6", "cost['B;y'] == 6"),
        ("site|cost\nA;1|5\nB;2|6", "cost['B;2'] == 6"),
        ("Prices, north\na|1,5\nb|2,5", "cost['b'] == 2.5"),
    ];
    for (content, claim) in cases {
        assert_reads("cost=t.csv", content, "cost", claim);
        assert_eq!(warnings("cost=t.csv", content), "", "{content:?}");
    }
}

#[test]
fn errors_of_spreadsheets_and_totals_are_no_data() {
    for error in ["#NV", "#N/D", "#WERT!", "#¿NOMBRE?", "#Н/Д", "#SAKNAS", "#####", "Err:502"] {
        assert_error(load("cost=t.csv", format!("{error}\n5\n6")), &[error, "not a number"]);
        assert_error(load("cost=t.csv", format!("a;{error}\nb;5\nc;6")), &[error, "not a number"]);
    }
    for label in ["Sum:", "Grand total", "Gesamtsumme", "Zwischensumme", "TOTAL 2026"] {
        assert_error(load("cost=t.csv", format!("a,1\nb,2\n{label},3")), &["a total"]);
    }
    assert_error(load("cost=t.csv", "a,1,5\nb,2kg,6\nc,3,7"), &["`2kg` in column 2", "text=2"]);
    assert_error(load("cost=t.csv", "text=3\na,1\nb,2"), &["only 2"]);
}

#[test]
fn a_fault_in_a_formula_says_how_its_table_was_read() {
    let data = load("cost=t.csv", "month;cost\n01;5\n02;6").unwrap();
    let reading = ["t.csv` as a map of 2 entries", "`cost[1]` is 5", "2 columns between `;`", "header in line 1"];
    assert_error(holds(&data, "cost", "cost['01'] > 0"), &reading);
    assert_error(holds(&data, "cost", "all(row[0] > 0 for row in values(cost))"), &["t.csv", "text=1"]);
    let text = r#"Model(params: {"cost": None}, defs: {"same": "cost"}, objective: Minimize("same[1, 2]"))"#;
    assert_error(Document::parse("model.ron", text).unwrap().flatten(&data, &[]), &reading);
}

#[test]
fn job_shops_are_read_in_their_published_layouts() {
    let rule = " +++++++++++++++++++++++++++++\n";
    let library = format!("{rule} \n instance tiny\n \n{rule} A 2x2 instance (ours)\n 2 2\n 1 3 2 4\n 2 2 1 5\n{rule}");
    let taillard = "Nb of jobs, Nb of Machines, Time seed\n 2 2 11\nTimes\n 3 4\n 2 5\nMachines\n 1 2\n 2 1\n";
    let claim = "machine == [[1, 2], [2, 1]] && duration == [[3, 4], [2, 5]]";
    for content in [&library, taillard, "tiny\n2 2\n1 3 2 4\n2 2 1 5", "2 2\n3 4\n2 5\n1 2\n2 1"] {
        assert_reads("shop.txt", content, "machine duration", claim);
        assert_eq!(warnings("shop.txt", content), "");
    }
    for content in ["2 2\n1 3\n0 2 1 5 0 1", "2 2\n1 3 -1 -1\n0 2 1 5 0 1 -1 -1"] {
        assert_reads("shop.txt", content, "machine duration", "duration == [[3], [2, 5, 1]]");
    }
    assert!(warnings("shop.txt", "2 2\n1 3 0 4\n0 2").contains("cut off"));
    for content in [&library, taillard] {
        assert_error(load("shop.txt", content.repeat(2)), &["a second instance"]);
    }
    assert_error(load("shop.txt", &taillard[..taillard.rfind("Machines").unwrap()]), &["no `Machines`"]);
    assert_error(load("shop.txt", &taillard[..taillard.len() - 5]), &["announces 2 jobs, but 1", "Taillard"]);
}

#[test]
fn members_whose_indices_spell_the_same_get_different_names() {
    let model = flatten(
        r#"Model(
            params: {"K": [("a,b", "c"), ("a", "b,c"), ("d,e", "f"), (1, 2), ("1", 2), ("'1'", 2), ("a", "'b,c'")]},
            vars: {"x[(p, q) in K]": Bool},
            constraints: {"on[(p, q) in K]": "x[p, q]"},
        )"#,
    );
    let expected = ["'a,b','c'", "'a','b,c'", "d,e,f", "1,2", "'1',2'", "'1',2", "a,'b,c'"];
    assert_eq!(Vec::from_iter(model.declared.iter().map(|member| &*member.origin.indices)), expected);
    assert_eq!(Vec::from_iter(model.rules.iter().map(|rule| &*rule.origin.indices)), expected);
}

#[test]
fn what_release_0_1_read_rightly_is_read_the_same_with_a_warning() {
    let cases = [
        ("\"job\",\"hour\"\n\"a\",\"08\"\n\"b\",\"12\"", "cost['a'] == 8"),
        ("early,30\n# 2nd shift,40\nlate,50", "len(cost) == 2"),
        ("early,30\n# 2023 rate,40\nlate,50", "len(cost) == 2"),
    ];
    for (content, claim) in cases {
        assert_reads("cost=t.csv", content, "cost", claim);
        assert_ne!(warnings("cost=t.csv", content), "", "{content:?}");
    }
}
