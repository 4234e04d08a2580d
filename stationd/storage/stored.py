"""What the parts of the saved state share. Each declares its form as a model, by which it is checked when read."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

Seconds = Annotated[float, Field(ge=0)]


class Stored(BaseModel):
    model_config = ConfigDict(defer_build=True, allow_inf_nan=False)
