//! Tables whose columns may have any names.

use viewcast_formats::read_table;

use crate::support::{assert_refused, with_file};

#[test]
fn a_table_of_any_columns_is_read_as_people_save_it() {
    for text in [
        "a,b c\n1.5,-2\n3,4e0\n",
        "\u{feff}Sites of 2024\n\na;b c\n1,5;-2\n\n3;4\n",
        "# a,b c\n1.5,-2\n# a remark\n3,4\n",
        "\"\",\"a\",\"b c\"\n\"p\",1.5,-2\n\"q\",3,4\n",
        "a,Remarks,b c\nm,,-\n1.5,checked,-2\n3,,4\n",
        "a,b c\nm,kg\n1.5,-2\n3,4\n",
        ",a,b c\n0,1.5,-2\n1,3,4\n",
        "a\tb c\t\n1.5\t-2\t\n3\t4\t\n",
    ] {
        let table = with_file(text, read_table).unwrap();
        assert_eq!((table.names, table.values), (vec!["a".into(), "b c".into()], vec![1.5, -2.0, 3.0, 4.0]), "{text}");
    }
    let [one, none] = ["depth\n1\n2\n", "x,y\n"].map(|text| with_file(text, read_table).unwrap());
    assert_eq!((one.values, one.lines, none.names.len(), none.values.len()), (vec![1.0, 2.0], vec![2, 3], 2, 0));
}

#[test]
fn no_row_is_taken_for_a_header_or_passed_over() {
    for (text, words) in [
        ("1,2\n3,4\n", "line 1: has no header"),
        ("1,oops\n3,4\n", "line 1: has no header"),
        ("a,b\nNA,NA\n3,4\n", "line 2"),
        ("a,b\n#N/A,2\n3,4\n", "line 2"),
        ("a,b\n1,2\n3,nan\n", "line 3: \"b\" is \"nan\""),
        ("a,b\n1,2\n3\n", "line 3"),
        ("a,b\n1,2\n3,4,5\n", "line 3: the row has 3 cells"),
        ("a,b\n1,2,3\n", "line 2: the row has 3 cells"),
        ("a,b,c\n1,2\n", "line 2"),
        ("a,b,c\n1,2\n3,4,5\n", "line 2: \"c\" is empty"),
        (",0,1\n0,3,4\n", "not numbers"),
        ("a,b\nrock,2\n3,4\n", "line 2"),
        ("a,b\n1 m,2\n", "line 2"),
        ("\n\n", "is empty"),
    ] {
        assert_refused(with_file(text, read_table), words);
    }
}
