"""Put a PNG picture in a PDF without decoding it.

ReportLab's own `Image` would unpack the pixels, hash them and pack them again.
"""

import hashlib

from reportlab.pdfbase.pdfdoc import PDFDictionary, PDFName, PDFStream
from reportlab.platypus import Flowable

from flows.report.figures.png import png_contents

PNG_FILTERS = 15  # the PDF predictor that reads a filter byte before each row


class PdfPicture(Flowable):
    """A file made by `encode_png`, centred and `width` points wide."""

    def __init__(self, png: bytes, width: float) -> None:
        super().__init__()
        self.contents = png_contents(png)
        self.width, self.height = width, width * self.contents.height / self.contents.width
        self.hAlign = "CENTER"

    def _image_object(self) -> PDFStream:
        """Return the PDF image object that holds the PNG's compressed rows as they are."""
        columns, rows, data = self.contents
        properties = {
            "Type": PDFName("XObject"),
            "Subtype": PDFName("Image"),
            "Width": columns,
            "Height": rows,
            "ColorSpace": PDFName("DeviceRGB"),
            "BitsPerComponent": 8,
            "Filter": PDFName("FlateDecode"),
            "DecodeParms": PDFDictionary({"Predictor": PNG_FILTERS, "Colors": 3, "Columns": columns}),
        }
        return PDFStream(PDFDictionary(properties), data)

    def draw(self) -> None:
        """Draw the picture. One that is used twice is stored in the file only once."""
        canvas, name = self.canv, hashlib.sha256(self.contents.compressed_rows).hexdigest()[:32]
        if not canvas.hasForm(name):
            canvas._doc.addForm(name, self._image_object())  # the canvas has no public way to add one
        canvas.saveState()
        canvas.scale(self.width, self.height)
        canvas.doForm(name)
        canvas.restoreState()
