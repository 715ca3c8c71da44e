from .flows import refresh as refresh
from .flows import refresh_asset as refresh_asset
