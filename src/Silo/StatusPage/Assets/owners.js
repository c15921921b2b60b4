// Gives each silo a letter and a hue, which it keeps while the page is open. Red is left for damage.
const hues = [258, 165, 75, 315, 210, 125, 288, 50];
const places = new Map();

function placeOf(silo) {
  if (!places.has(silo)) {
    places.set(silo, places.size);
  }

  return places.get(silo);
}

export function letterOf(silo) {
  const place = placeOf(silo);
  return String.fromCharCode(65 + place % 26) + (place < 26 ? "" : Math.floor(place / 26));
}

export const hueOf = silo => hues[placeOf(silo) % hues.length];
