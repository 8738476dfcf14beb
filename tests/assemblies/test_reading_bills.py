from datetime import date

import openpyxl
import pytest

from leadtime_xl.batch.bom.bill import read_bill
from leadtime_xl.batch.bom.reading import Entry
from leadtime_xl.batch.options import Options
from leadtime_xl.files import UnusableError

ENTRIES = [Entry("Bike", penalty=50), *(Entry(name, penalty=1) for name in ("Frame", "Wheel", "Spoke", "0042"))]
BIKE = {"Bike": {"Frame": 1, "Wheel": 2}, "Wheel": {"Spoke": 36, "0042": 1}}

LAYOUTS = {
    "pairs": "parent,child,qty|Bike,Frame,1|Bike,Wheel,2|Wheel,Spoke,36|Wheel,0042,1",
    "any order, loose names": "Component;Assembly;Qty per|spoke;WHEEL;36,0|Frame;Bike;|42;Wheel;1|Wheel;Bike;2 EA",
    "a blank parent marks the product": "ProductAssemblyID,ComponentID,BOMLevel,PerAssemblyQty|,Bike,0,1.00"
    "|Wheel,Spoke,2,36|Wheel,0042,2,1|Bike,Frame,1,1|Bike,Wheel,1,2",
    "the product is its own parent": "Level,Parent,Item,Qty|0,Bike,Bike,1|1,Bike,Frame,1|1,Bike,Wheel,2"
    "|2,Wheel,Spoke,36|2,Wheel,0042,1",
    "each parent once": "Product,BoM Lines/Component,BoM Lines/Quantity|Bike,Frame,1|,Wheel,2|Wheel,Spoke,36|,0042,1",
    "headings": "Parent item,Part no,Quantity|Bike,,|,Frame,1|,Wheel,2|Wheel,,|,Spoke,36|,0042,1",
    "a component on two lines": "Item,Component,Qty|Bike,Wheel,1|Bike,Frame,1|Bike,Wheel,1|Wheel,Spoke,36|Wheel,42,1",
    "per hundred": "Material,Component,Quantity,Base quantity|Bike,Frame,100,100|Bike,Wheel,200,100"
    "|Wheel,Spoke,36,|Wheel,0042,1,1",
    "superseded lines": "parent,child,qty,Start date,End date|Bike,Frame,1,2001-01-01,9999-12-31|Bike,Wheel,2,,"
    "|Bike,Bell,1,2001-01-01,2010-05-26|Wheel,Spoke,32,,2010-05-26|Wheel,Spoke,36,2010-05-27,|Wheel,0042,1,,"
    "|Wheel,Motor,1,2098-01-01,",
    "levels from 0": "Level,Item,Qty|0,Bike,|1,Frame,1|1,Wheel,2|2,Spoke,36|2,0042,1",
    "levels from 1": "Level,Item,Qty|1,Bike,1|2,Wheel,2|3,Spoke,36|3,0042,1|2,Frame,1",
    "levels as decimals": "Level,Item,Qty|0.0,Bike,|1.0,Frame,1|1.0,Wheel,2|2.0,Spoke,36|2.0,0042,1",
    "no level for the product": "Level,Item,Qty|,Bike,|1,Frame,1|1,Wheel,2|2,Spoke,36|2,0042,1",
    "no row for the product": "Level,Part number,Qty|1,Frame,1|1,Wheel,2|2,Spoke,36|2,0042,1",
    "dots, and a line number": "Multi-level BOM||Explosion level,Item,Component number,Comp. Qty (CUn)|.1,0010,Frame,1"
    "|.1,0020,Wheel,2|..2,0010,Spoke,36|..2,0020,0042,1",
    "an outline": "Level,Item,Qty|1,Bike,1|1.1,Frame,1|1.2,Wheel,2|1.2.1,Spoke,36|1.2.2,0042,1",
    "an outline with no product": "Level,Item,Qty|1,Frame,1|2,Wheel,2|2.1,Spoke,36|2.10,0042,1",
    "an outline as item numbers": "ITEM NO.,PART NUMBER,QTY.|1,Frame,1|2,Wheel,2|2.1,Spoke,36|2.2,0042,1",
    "a product column": "Product,Level,Item,Qty|Bike,1,Frame,1|Bike,1,Wheel,2|Bike,2,Spoke,36|Bike,2,0042,1",
    "total quantities": "Level,Item,Total qty|0,Bike,1|1,Frame,1|1,Wheel,2|2,Spoke,72|2,0042,2",
    "a sub-assembly listed twice": "Level,Item,Qty|0,Bike,|1,Wheel,1|2,Spoke,36|2,0042,1|1,Frame,1|1,Wheel,1"
    "|2,Spoke,36|2,0042,1|,Total,77",
    "a reference line": "Level,Item,Qty|0,Bike,|1,Drawing,0|2,Ink,1|1,Frame,1|1,Wheel,2|2,Spoke,36|2,0042,1",
}


@pytest.fixture
def read(tmp_path):
    def read(text, entries=ENTRIES, name="bom.csv", **options):
        (tmp_path / name).write_text(text.replace("|", "\n") + "\n")
        return read_bill(tmp_path / name, Options(**options), entries)

    return read


def named(bill):
    names = bill.names
    return {names[item]: {names[i]: n for i, n in parts.items()} for item, parts in bill.components.items() if parts}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_bill(read, layout):
    bill = read(LAYOUTS[layout])
    assert (named(bill), bill.products, bill.faults) == (BIKE, [0], {})


def test_a_workbook_in_which_levels_became_numbers(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Level", "Item", "Qty"], [0.1, "Frame", 1], [0.1, "Wheel", 2], ["..2", "Spoke", 36], ["..2", 42, 1]]:
        book.active.append(row)
    book.save(tmp_path / "bom.xlsx")
    assert named(read_bill(tmp_path / "bom.xlsx", Options(), ENTRIES)) == BIKE
    book.active["A4"] = date(2001, 2, 1)
    book.save(tmp_path / "bom.xlsx")
    with pytest.raises(UnusableError, match='the level in row 4 is "2001-02-01"'):
        read_bill(tmp_path / "bom.xlsx", Options(), ENTRIES)


def test_columns_can_be_named(read):
    text = "Kopf,Teil,Menge|Bike,Frame,1|Bike,Wheel,2|Wheel,Spoke,36|Wheel,0042,1"
    assert named(read(text, columns={"parent": "Kopf", "component": "Teil", "quantity": "Menge"})) == BIKE


def test_a_missing_product_is_never_guessed_among_several(read):
    text, more = LAYOUTS["no row for the product"], [*ENTRIES, Entry("Trike", penalty=50)]
    with pytest.raises(UnusableError, match=r"could be Bike or Trike\. Add a first row"):
        read(text, more)
    assert read(text, more, "trike.csv").products == [5]
    assert read(text, [*ENTRIES, Entry("Trike", sold=True)]).products == [5]
    assert "Took that to be Bike" in read(text, [*ENTRIES, Entry("Bell")]).notes[0]


def test_a_top_row_is_the_product_although_another_routing_is_not_in_the_bill(read):
    for penalty in (1, 50, 500):
        bill = read(LAYOUTS["an outline"], [*ENTRIES, Entry("Scooter", penalty=penalty)])
        assert bill.products == [0] and not bill.joins(5)


@pytest.mark.parametrize(
    ("text", "item", "message"),
    [
        ("Bike,Wheel,1|Wheel,Spoke,1|Spoke,Wheel,1", "Wheel", "rows 3, 4: Wheel needs Spoke, which needs Wheel."),
        ("Bike,Wheel,1|Wheel,Wheel,1", "Wheel", "row 3: Wheel needs Wheel."),
        ("Bike,Whel,1|Bike,Frame,1|Frame,Whel,1", "Whel", 'rows 2, 4: "Whel" is not in the routing table.'),
        ("Bike,Wheel,some", "Bike", "row 2: the quantity is not a number."),
    ],
)
def test_a_fault_names_its_rows(read, text, item, message):
    bill = read(f"parent,child,qty|{text}")
    assert bill.faults[bill.names.index(item)].startswith(f"bom.csv, {message}")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Level,Item|0,Bike|2,Spoke", "row 3 is more than one level below"),
        ("Level,Item|0,Bike|one,Wheel", 'the level in row 3 is "one"'),
        ("Item,Qty|Bike,1", 'it has no "parent" column'),
        ("Level,Qty|0,1", 'it has no "component" column'),
        ("parent,child|A,B", 'its items, such as ".", are not in the routing table'),
        ("parent,child|Bike,Wheel, front", "row 2 has more cells than the header"),
    ],
)
def test_a_file_that_makes_no_sense_is_refused(read, text, message):
    with pytest.raises(UnusableError, match=message):
        read(text)


def test_listings_that_disagree_get_a_warning(read):
    (warning,) = read("Level,Item,Qty|0,Bike,|1,Wheel,1|2,Spoke,36|0,Frame,|1,Wheel,1|2,Spoke,32").warnings
    assert "different quantities in rows 4, 7" in warning
