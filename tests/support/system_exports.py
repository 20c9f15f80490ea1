"""Made-up folders of shop systems' exports, with the faults that each is prone to.

In a file with {day}, the rows down to any "--" are repeated for each of 28 days. Every cell that is
about a customer holds "Private".
"""

import csv
from datetime import timedelta
from math import nan
from typing import NamedTuple

from shops import MONDAY

DAYS = 28


class Product(NamedTuple):
    """What is read of one sku, over all its locations."""

    units: float
    stock: float = 0
    on_order: float = 0
    price: float = nan
    cost: float = nan
    discontinued: bool = False


class File(NamedTuple):
    export: str
    text: str

    @property
    def headings(self):
        header = self.text.strip().splitlines()[0]
        return next(csv.reader([header], delimiter="\t" if "\t" in header else ","))

    def content(self):
        header, _, body = self.text.lstrip().partition("\n")
        rows, _, footer = body.partition("--\n")
        days = [MONDAY + timedelta(number) for number in range(DAYS if "{day" in rows else 1)]
        return "".join([header, "\n", *(rows.format(day=day) for day in days), footer])


class Folder(NamedTuple):
    system: str
    files: dict[str, File]
    products: dict[str, Product]

    def write(self, folder):
        for name, file in self.files.items():
            (folder / name).write_text(file.content(), encoding="utf-8")


def tabbed(export, text):
    return File(export, text.replace("|", "\t"))


SHOPIFY_ORDERS = File(
    "order export",
    """
Name,Email,Financial Status,Currency,Total,Created at,Lineitem quantity,Lineitem name,Lineitem price,Lineitem sku,Billing Name,Cancelled at,Payment Method,Vendor,Location,Source
#1,Private,paid,USD,46,{day} 23:30:00 -0500,2,Mug,12.00,MUG,Private,,Card,Acme,,web
#1,Private,,,,{day} 23:30:00 -0500,1,Shirt - Blue / L,20.00,,,,,Acme,,
#1,Private,,,,{day} 23:30:00 -0500,1,Tip,2.00,,,,,,,
#2,Private,paid,USD,80,{day} 10:00:00 -0500,5,Mug,12.00,MUG,Private,{day} 11:00:00 -0500,Card,Acme,,web
#2,Private,,,,{day} 10:00:00 -0500,1,Shirt - Blue / L,20.00,,,,,Acme,,
#3,Private,pending,USD,15,{day} 12:00:00 -0500,1,Mug,12.00,MUG,Private,,Cash on Delivery,Acme,Shop,pos
#3,Private,,,,{day} 12:00:00 -0500,1,Card,3.00,,,,,Acme,,
#4,Private,refunded,USD,84,{day} 13:00:00 -0500,7,Mug,12.00,MUG,Private,,Card,Acme,,web
#5,Private,paid,USD,108,{day} 14:00:00 -0500,9,Mug,12.00,MUG,Private,,(for testing) Bogus Gateway,Acme,,web
""",
)
SHOPIFY_PRODUCTS = File(
    "product export",
    """
Handle,Title,Vendor,Type,Option1 Name,Option1 Value,Option2 Name,Option2 Value,Variant SKU,Variant Inventory Qty,Variant Price,Image Src,Gift Card,Cost per item,Status
mug,Mug,Acme,Kitchen,Title,Default Title,,,MUG,9,12.00,a.png,false,5.00,active
shirt,Shirt,Acme,Clothes,Colour,Red,Size,L,,0,20.00,b.png,false,8.00,active
shirt,,,,,Blue,,L,,4,20.00,,,9.00,
card,Card,Acme,Paper,Title,Default Title,,,,1,3.00,c.png,false,1.00,archived
card,,,,,,,,,,,d.png,,,
gift,Voucher,Acme,,Value,$10,,,,0,10.00,,true,,active
""",
)
SHOPIFY = Folder(
    "Shopify",
    {
        "orders_export_1.csv": SHOPIFY_ORDERS,
        "products_export_1.csv": SHOPIFY_PRODUCTS,
        "inventory_export_1.csv": File(
            "inventory export",
            """
Handle,Title,Option1 Name,Option1 Value,Option2 Name,Option2 Value,SKU,HS Code,COO,Location,Bin name,Incoming (not editable),Unavailable (not editable),Committed (not editable),Available (not editable),On hand (current),On hand (new)
mug,Mug,Title,Default Title,,,MUG,,,Shop,,40,1,6,2,9,
mug,Mug,Title,Default Title,,,MUG,,,Depot,,0,0,0,30,30,
shirt,Shirt,Colour,Blue,Size,L,,,,Shop,,0,0,0,4,4,
shirt,Shirt,Colour,Blue,Size,L,,,,Depot,,not stocked,not stocked,not stocked,not stocked,not stocked,
card,Card,Title,Default Title,,,,,,Shop,,0,0,0,1,1,
""",
        ),
    },
    {
        "MUG": Product(84, 32, 40, price=12, cost=5),
        "Shirt - Blue / L": Product(28, 4, price=20, cost=9),
        "Card": Product(28, 1, price=3, cost=1, discontinued=True),
    },
)
SHOPIFY_REPORT = Folder(
    "Shopify",
    {
        "Total sales by product variant.csv": File(
            "sales report",
            """
Day,Product title,Product variant title,Product variant SKU,Net items sold,Gross sales,Discounts,Returns,Net sales,Total sales
{day},Mug,Default Title,MUG,3,36,-6,0,30,33
{day},,,,0,0,0,0,0,5
""",
        ),
        "inventory_export.csv": File(
            "inventory export",
            """
Handle,Title,Option1 Name,Option1 Value,SKU,HS Code,COO,Shop,12 High Street
mug,Mug,Title,Default Title,MUG,691200,DE,7,5
""",
        ),
    },
    {"MUG": Product(84, 12, price=10)},
)

WOOCOMMERCE_PRODUCTS = File(
    "product export",
    """
ID,Type,SKU,Name,Published,In stock?,Stock,Backorders allowed?,Sale price,Regular price,Categories,Parent,Cost of goods
1,simple,MUG,Large mug,1,1,9,0,,12,Kitchen,,5
2,variable,SHIRT,Shirt,1,1,,0,,,Clothes,,
3,variation,SHIRT-L,"Shirt - Blue, L",1,1,4,0,,20,,SHIRT,9
4,variation,SHIRT-S,"Shirt - Blue, S",1,1,parent,0,,20,,SHIRT,9
""",
)
WOOCOMMERCE = Folder(
    "WooCommerce",
    {
        "wc-product-export.csv": WOOCOMMERCE_PRODUCTS,
        "orders.csv": File(
            "order export",
            """
Order Number,Order Status,Order Date,First Name (Billing),Order Total Amount,SKU,Item #,Item Name,Quantity (- Refund),Item Cost
1,Completed,{day} 10:30,Private,44,MUG,1,Mug,2,12
1,Completed,{day} 10:30,Private,44,SHIRT-L,2,"Shirt - Blue, L",1,20
2,On hold,{day} 11:00,Private,12,MUG,1,Mug,1,12
3,Pending payment,{day} 12:00,Private,60,MUG,1,Mug,5,12
4,Failed,{day} 13:00,Private,84,MUG,1,Mug,7,12
5,Storniert,{day} 14:00,Private,108,MUG,1,Mug,9,12
""",
        ),
    },
    {"MUG": Product(84, 9, price=12, cost=5), "SHIRT-L": Product(28, 4, price=20, cost=9)},
)
WOOCOMMERCE_ANALYTICS = Folder(
    "WooCommerce",
    {
        "wc-product-export.csv": WOOCOMMERCE_PRODUCTS,
        "wc-orders-report-export.csv": File(
            "Analytics order export",
            """
Date,Order #,N. Revenue (formatted),Status,Customer,Customer type,Product(s),Items sold,Coupon(s),Net Sales,Attribution
{day} 10:30:00,1,$44.00,completed,Private,new,"2× Large mug, 1× Shirt - Blue, L",3,,44,Direct
{day} 11:30:00,2,$60.00,refunded,Private,new,5× Large mug,5,,60,Direct
{day} 12:30:00,3,-$60.00,refunded,Private,new,-5× Large mug,-5,,-60,Direct
""",
        ),
    },
    {
        "Large mug": Product(56, 9, price=12, cost=5),
        "Shirt - Blue, L": Product(28, 4, price=20, cost=9),
    },
)

AMAZON = Folder(
    "Amazon",
    {
        "all_orders.txt": tabbed(
            "order report",
            """
amazon-order-id|purchase-date|last-updated-date|order-status|fulfillment-channel|sales-channel|product-name|sku|asin|item-status|quantity|currency|item-price|ship-city
1|{day}T15:04:21+00:00|{day}T18:00:00+00:00|Shipped|Amazon|Amazon.com|Mug|MUG|B01|Shipped|2|USD|24.00|Private
1|{day}T15:04:21+00:00|{day}T18:00:00+00:00|Shipped|Amazon|Amazon.com|Mug|MUG|B01|Cancelled|5|USD|60.00|Private
2|{day}T16:04:21+00:00|{day}T18:00:00+00:00|Pending|Merchant|Amazon.ca|Mug|MUG|B01|Unshipped|1|||Private
3|{day}T17:04:21+00:00|{day}T18:00:00+00:00|Cancelled|Amazon|Amazon.com|Mug|MUG|B01||7|||Private
""",
        ),
        "fba_inventory.txt": tabbed(
            "FBA inventory report",
            """
sku|fnsku|asin|product-name|condition|your-price|mfn-fulfillable-quantity|afn-warehouse-quantity|afn-fulfillable-quantity|afn-unsellable-quantity|afn-reserved-quantity|afn-total-quantity|per-unit-volume|afn-inbound-working-quantity|afn-inbound-shipped-quantity|afn-inbound-receiving-quantity
MUG|X01|B01|Mug|New|12.00||16|9|3|4|51|0.05|5|20|10
""",
        ),
        "ledger.csv": File(
            "inventory ledger",
            """
Date,FNSKU,MSKU,Disposition,Starting Warehouse Balance,Receipts,Customer Shipments,Customer Returns,Ending Warehouse Balance,Location
{day:%m/%d/%Y},X01,MUG,SELLABLE,9,3,-3,0,9,US
{day:%m/%d/%Y},X01,MUG,DEFECTIVE,3,0,0,0,3,US
""",
        ),
    },
    {"MUG": Product(84, 9, 35, price=12)},
)
AMAZON_TRANSACTIONS = Folder(
    "Amazon",
    {
        "transactions.csv": File(
            "transaction report",
            """
Datum/Uhrzeit,Abrechnungsnummer,Typ,Bestellnummer,SKU,Beschreibung,Menge,Marketplace,Ort der Bestellung,Umsätze,Verkaufsgebühren,Gesamt
{day:%d.%m.%Y} 13:07:47 UTC,1,Bestellung,1,MUG,Mug,3,amazon.de,Private,"36,00","-5,40","30,60"
{day:%d.%m.%Y} 14:07:47 UTC,1,Erstattung,1,MUG,Mug,1,amazon.de,Private,"-12,00","1,80","-10,20"
{day:%d.%m.%Y} 15:07:47 UTC,1,Anpassung,,MUG,Mug,7,,,0,0,"35,00"
{day:%d.%m.%Y} 16:07:47 UTC,1,Servicegebühr,,,Werbekosten,,,,0,0,"-9,00"
""",
        ),
        "restock.txt": tabbed(
            "restock report",
            """
Country|Product Name|Merchant SKU|ASIN|Supplier|Price|Units Sold Last 30 Days|Total Units|Inbound|Available|FC transfer|FC Processing|Customer Order|Unfulfillable
DE|Mug|MUG|B01|unassigned|12|56|36|20|9|2|1|4|3
""",
        ),
    },
    {"MUG": Product(56, 12, 20, price=12)},
)
AMAZON_SETTLEMENT = Folder(
    "Amazon",
    {
        "settlement.txt": tabbed(
            "settlement report",
            """
settlement-id|total-amount|transaction-type|order-id|amount-type|amount-description|amount|posted-date|sku|quantity-purchased
1||Order|1|ItemPrice|Principal|24.00|{day}|MUG|2
1||Order|1|ItemPrice|Tax|2.00|{day}|MUG|2
1||Order|1|ItemFees|Commission|-3.60|{day}|MUG|2
1||Order|1|Promotion|Principal|-1.00|{day}|MUG|2
1||other-transaction||FBA Inventory Reimbursement|WAREHOUSE_LOST|35.00|{day}|MUG|7
--
1|1579.20||||||||
""",
        )
    },
    {"MUG": Product(56, price=12)},
)

SQUARE = Folder(
    "Square",
    {
        "items-2024-01-01-2024-01-29.csv": File(
            "item details export",
            """
Date,Time,Time Zone,Category,Item,Qty,Price Point Name,SKU,Gross Sales,Discounts,Net Sales,Tax,Event Type,Location,Customer Name,Unit,Count,Itemization Type,Channel
{day},09:10:00,London,Kitchen,Mug,3.0,Regular,MUG,£39.00,-£3.00,£36.00,£0.00,Payment,North,Private,ea,3,Physical Good,North
{day},09:20:00,London,Kitchen,Mug,-1.0,Regular,MUG,-£13.00,£1.00,-£12.00,£0.00,Refund,North,Private,ea,-1,Physical Good,North
{day},09:30:00,London,Kitchen,Mug,1.0,Regular,MUG,£12.00,£0.00,£12.00,£0.00,Payment,South,,ea,1,Physical Good,Online Store
{day},09:40:00,London,Tea,Tea,1.0,,,£4.00,£0.00,£4.00,£0.00,Payment,North,,ea,1,Physical Good,North
{day},09:50:00,London,Tea,Tea (Voided),1.0,,,£0.00,£0.00,£0.00,£0.00,Payment,North,,ea,1,Physical Good,North
{day},10:00:00,London,None,Custom Amount,1.0,,,£9.00,£0.00,£9.00,£0.00,Payment,North,,,1,Custom Amount,North
""",
        ),
        "catalog.csv": File(
            "item library",
            """
Token,Item Name,Variation Name,SKU,Categories,Price,Archived,Default Unit Cost,Default Vendor Name,Enabled North,Current Quantity North,New Quantity North,Stock Alert Count North,Current Quantity South,New Quantity South
T1,Mug,Regular,MUG,Kitchen,13.00,N,5.00,Acme,Y,9,,2,4,
T2,Tea,Regular,,Tea,variable,Y,1.00,,Y,6,,,,
""",
        ),
    },
    {
        "MUG": Product(84, 13, price=12, cost=5),
        "Tea": Product(28, 6, price=4, cost=1, discontinued=True),
    },
)

LIGHTSPEED_R = Folder(
    "Lightspeed",
    {
        "reports_sales_listings_transaction_line.csv": File(
            "R-Series sale lines",
            """
ID,Date,Description,Qty,Retail,Subtotal,Discount,Tax,Total,Customer,Source,Work Order Internal Note
1,{day},Mug,3,$12.00,$36.00,$0.00,5%,$37.80,Private,,
2,{day},Mug,-1,$12.00,-$12.00,$0.00,5%,-$12.60,Private,,
""",
        ),
        "item_listings_local_matches.csv": File(
            "R-Series item export",
            """
System ID,UPC,EAN,Custom SKU,Manufact. SKU,Item,Qty.,Price,Brand,Default Cost,Vendor,Category
210000000001,,,K-1,A-1,Mug,9,$12.00,Acme,5.00,Acme,Kitchen
""",
        ),
    },
    {"Mug": Product(56, 9, price=12, cost=5)},
)
LIGHTSPEED_X = Folder(
    "Lightspeed",
    {
        "sales-ledger.csv": File(
            "X-Series sales ledger",
            """
Date,Receipt Number,Line Type,Customer Name,Quantity,Subtotal,Sales Tax,Total,Paid,Details,Register,Status,Sku
{day} 10:00:00,1,Sale,Private,5,69,0,69,,3 X Mug + 1 X Tea + 1 X Set,Till,CLOSED,
{day} 10:00:00,1,Sale Line,,3,36,0,36,,Mug,,,MUG
{day} 10:00:00,1,Sale Line,,1,4,0,4,,Tea,,,TEA
{day} 10:00:00,1,Sale Line,,1,29,0,29,,Set,,,SET
{day} 10:00:00,1,Payment,,,,,,69,Cash,,,
{day} 11:00:00,2,Sale,Private,5,60,0,60,,5 X Mug,Till,VOIDED,
{day} 11:00:00,2,Sale Line,,5,60,0,60,,Mug,,,MUG
""",
        ),
        "product-export.csv": File(
            "X-Series product export",
            """
id,handle,sku,composite_sku,composite_quantity,name,product_category,supply_price,retail_price,brand_name,supplier_name,active,track_inventory,inventory_Main_Outlet,reorder_point_Main_Outlet,inventory_Depot
a,mug,MUG,,,Mug,Kitchen,5,12,Acme,Acme,1,1,9,3,4
b,tea,TEA,,,Tea,Tea,1,4,Acme,Acme,0,1,6,,0
c,set,SET,,,Set,Kitchen,11,29,Acme,Acme,1,1,,,
c,set,SET,MUG,2,Set,,,,,,,,,,
c,set,SET,TEA,1,Set,,,,,,,,,,
""",
        ),
    },
    {
        "MUG": Product(140, 13, price=12, cost=5),
        "TEA": Product(56, 6, price=4, cost=1, discontinued=True),
    },
)

ODOO_PRODUCTS = File(
    "product list",
    """
Name,Internal Reference,Sales Price,Cost,Product Category,Quantity On Hand,Unit of Measure
Mug,MUG,144,60,All / Kitchen,2,Dozens
Tea,,4,1,All / Tea,6,Units
""",
)
ODOO = Folder(
    "Odoo",
    {
        "Sales Order (sale.order).csv": File(
            "sales orders",
            """
Order Reference,Customer,Order Date,Status,Order Lines/Product Template,Order Lines/Quantity,Order Lines/Unit of Measure,Order Lines/Unit Price,Order Lines/Taxes
S1,Private,{day} 10:00:00,Sales Order,[MUG] Mug,1,Dozens,144,VAT
,,,,,,,,Levy
,,,,Tea,1,Units,4,VAT
S2,Private,{day} 11:00:00,Quotation Sent,Tea,5,Units,4,VAT
,,,,[MUG] Mug,7,Units,12,VAT
""",
        ),
        "Quants (stock.quant).csv": File(
            "stock by location",
            """
Product,Location,Lot/Serial Number,Quantity,Reserved Quantity,Available Quantity,Unit
[MUG] Mug,WH/Stock,L1,10,3,7,Units
[MUG] Mug,WH/Stock/Shelf 1,L2,6,0,6,Units
[MUG] Mug,Partner Locations/Customers,L1,336,0,336,Units
[MUG] Mug,Partner Locations/Vendors,L1,-354,0,-354,Units
[MUG] Mug,Virtual Locations/Scrap,L1,2,0,2,Units
Tea,WH/Stock,,6,0,6,Units
""",
        ),
        "Product (product.template).csv": ODOO_PRODUCTS,
        "Purchase Order (purchase.order).csv": File(
            "purchase orders",
            """
Order Reference,Vendor,Order Deadline,Expected Arrival,Arrival,Status,Order Lines/Product,Order Lines/Quantity,Order Lines/Received Qty,Order Lines/Unit of Measure,Order Lines/Unit Price
P1,Acme,2024-01-22 09:00:00,2024-01-31 09:00:00,2024-01-26 09:00:00,Purchase Order,[MUG] Mug,3,1,Dozens,60
,,,,,,Tea,10,0,Units,1
P2,Acme,2024-01-23 09:00:00,2024-02-01 09:00:00,,RFQ,Tea,500,0,Units,1
,,,,,,[MUG] Mug,500,0,Units,5
P3,Acme,2024-01-02 09:00:00,2024-01-09 09:00:00,2024-01-09 09:00:00,Purchase Order,Tea,70,70,Units,1
""",
        ),
    },
    {"MUG": Product(336, 13, 24, price=12, cost=5), "Tea": Product(28, 6, 10, price=4, cost=1)},
)
ODOO_MOVES = Folder(
    "Odoo",
    {
        "Product Moves (stock.move.line).csv": File(
            "stock moves",
            """
Date,Reference,Product,From,To,Quantity,Unit of Measure,Status
{day} 08:00:00,WH/IN/1,[MUG] Mug,Vendors,WH/Stock,14,Units,Done
{day} 09:00:00,WH/PICK/1,[MUG] Mug,WH/Stock,WH/Output,3,Units,Done
{day} 10:00:00,WH/OUT/1,[MUG] Mug,WH/Output,Partners/Customers,3,Units,Done
{day} 11:00:00,WH/OUT/2,[MUG] Mug,WH/Output,Partners/Customers,9,Units,Available
{day} 12:00:00,WH/RET/1,[MUG] Mug,Partners/Customers,WH/Stock,1,Units,Done
""",
        ),
        "products.csv": ODOO_PRODUCTS,
    },
    {"MUG": Product(56, 24, price=12, cost=5)},
)
ODOO_TECHNICAL = Folder(
    "Odoo",
    {
        "sale.report.csv": File(
            "sales analysis",
            """
Order Date,Customer,Product,Qty Ordered,Untaxed Total,Status
{day} 10:00:00,Private,[MUG] Mug,2,24,Sales Order
{day} 11:00:00,Private,[MUG] Mug,5,60,Quotation
""",
        ),
        "purchase.order.csv": File(
            "purchase orders",
            """
id,partner_id,date_order,state,order_line/product_id,order_line/product_qty,order_line/qty_received,order_line/date_planned
p1,Acme,2024-01-22 09:00:00,purchase,[MUG] Mug,30,10,2024-01-31 09:00:00
p2,Acme,2024-01-23 09:00:00,draft,[MUG] Mug,500,0,2024-02-01 09:00:00
""",
        ),
    },
    {"MUG": Product(56, 0, 20, price=12)},
)

ERPNEXT_ITEMS = File(
    "item list",
    """
ID,Item Code,Item Group,Default Unit of Measure,Disabled,Valuation Rate,Standard Selling Rate,Lead Time in days,Barcode (Barcodes)
MUG,MUG,Kitchen,Nos,0,5.0,12.0,0,111
,,,,,,,,222
""",
)
ERPNEXT = Folder(
    "ERPNext",
    {
        "Item-wise Sales History.csv": File(
            "Item-wise Sales History",
            """
Item Code,Item Name,Item Group,Quantity,UOM,Rate,Amount,Sales Order,Transaction Date,Customer Name,Delivered Quantity
MUG,Mug,Kitchen,2,Nos,12,24,SO-1,{day:%d-%m-%Y},Private,0
MUG,Mug,Kitchen,1,Dozen,144,144,SO-2,{day:%d-%m-%Y},Private,1
--
Total,,,84,,,4704,,,,28
""",
        ),
        "Stock Projected Qty.csv": File(
            "Stock Projected Qty",
            """
Item Code,Item Name,Item Group,Brand,Warehouse,UOM,Actual Qty,Ordered Qty,Reserved Qty,Projected Qty,Reorder Level,Reorder Qty
MUG,Mug,Kitchen,,Stores - A,Nos,10,20,3,27,0,0
MUG,Mug,Kitchen,,Shop - A,Nos,6,0,0,6,0,0
MUG,Mug,Kitchen,,Rejected - A,Nos,2,0,0,2,0,0
Total,,,,,,18,20,3,35,0,0
""",
        ),
        "Purchase Order Analysis.csv": File(
            "Purchase Order Analysis",
            """
Date,Required By,Purchase Order,Status,Supplier,Item Code,Qty,Received Qty,Pending Qty,Warehouse
02-01-2024,15-01-2024,PO-1,Completed,Acme,MUG,70,70,0,Stores - A
03-01-2024,16-01-2024,PO-2,Closed,Acme,MUG,500,100,400,Stores - A
22-01-2024,31-01-2024,PO-3,To Receive and Bill,Acme,MUG,30,10,20,
Total,,,,,,600,180,420,
""",
        ),
        "Item.csv": ERPNEXT_ITEMS,
    },
    {"MUG": Product(392, 13, 20, price=12, cost=5)},
)
ERPNEXT_REGISTER = Folder(
    "ERPNext",
    {
        "Item-wise Sales Register.csv": File(
            "Item-wise Sales Register",
            """
Item Code,Item Name,Invoice,Posting Date,Customer Name,Stock Qty,Stock UOM,Rate,Amount,Total
MUG,Mug,INV-1,{day},Private,3,Nos,12,36,40
MUG,Mug,RET-1,{day},Private,-1,Nos,12,-12,-13
""",
        ),
        "Stock Balance.csv": File(
            "Stock Balance",
            """
Item,Item Name,Warehouse,Stock UOM,Balance Qty,Balance Value,Opening Qty,In Qty,Out Qty,Valuation Rate,Reserved Stock
MUG,Mug,Stores - A,Nos,10,50,66,0,56,5,1
""",
        ),
    },
    {"MUG": Product(56, 9, price=12)},
)
ERPNEXT_DOCUMENTS = Folder(
    "ERPNext",
    {
        "Sales Order.csv": File(
            "sales documents",
            """
ID,Customer,Date,Status,ID (Items),Item Code (Items),Quantity (Items),UOM (Items),UOM Conversion Factor (Items),Rate (Items)
SO-1,Private,{day},Completed,a,MUG,1,Box,6,72
,,,,b,PAIR,1,Nos,1,24
SO-2,Private,{day},Draft,c,MUG,5,Nos,1,12
,,,,d,MUG,7,Nos,1,12
""",
        ),
        "Purchase Order.csv": File(
            "purchase orders",
            """
ID,Supplier,Date,Status,Item Code (Items),Required By (Items),Quantity (Items),UOM (Items),UOM Conversion Factor (Items),Received Qty (Items)
PO-1,Acme,2024-01-22,To Receive and Bill,MUG,2024-01-31,5,Box,6,1
PO-2,Acme,2024-01-23,Draft,MUG,2024-01-31,50,Box,6,0
,,,,MUG,2024-02-07,50,Box,6,0
""",
        ),
        "Product Bundle.csv": File(
            "product bundles", "Parent Item,Item (Items),Qty (Items)\nPAIR,MUG,2"
        ),
        "Item.csv": ERPNEXT_ITEMS,
    },
    {"MUG": Product(224, 0, 24, price=12, cost=5)},
)

FOLDERS = {name.lower(): value for name, value in list(globals().items()) if type(value) is Folder}

REFUSED = [
    (
        "WooCommerce",
        File(
            "export with a row per order",
            """
order_id,order_date,status,Product Item 1 SKU,Product Item 1 Quantity,Product Item 2 SKU,Product Item 2 Quantity
1,{day} 10:00:00,completed,MUG,2,SHIRT,1
""",
        ),
    ),
    (
        "Amazon",
        File(
            "detailed inventory ledger",
            """
Date,FNSKU,MSKU,Event Type,Quantity,Fulfillment Center,Disposition
{day},X01,MUG,Shipments,-3,ABC1,SELLABLE
{day},X01,MUG,Receipts,10,ABC1,SELLABLE
""",
        ),
    ),
]
"""The system and a sample of each export that no keys can read."""
