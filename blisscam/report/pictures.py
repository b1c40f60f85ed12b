"""Pictures small enough to embed in a page."""

import base64

import cv2
import numpy as np

THUMBNAIL_WIDTH = 320


def thumbnail(image: np.ndarray, width: int = THUMBNAIL_WIDTH) -> np.ndarray:
    if image.shape[1] <= width:
        return image
    height = max(round(image.shape[0] * width / image.shape[1]), 1)
    return cv2.resize(image, (width, height), interpolation=cv2.INTER_AREA)


def data_url(image: np.ndarray, form: str) -> str:
    options = [cv2.IMWRITE_JPEG_QUALITY, 80] if form == "jpeg" else []
    coded = base64.b64encode(cv2.imencode(f".{form}", image, options)[1]).decode()
    return f"data:image/{form};base64,{coded}"
