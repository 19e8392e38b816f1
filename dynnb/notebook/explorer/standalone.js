// The sliders of a page from Explorer.to_html. This follows chart.js in one module, which gives attachHover.
{
  const drawing = document.getElementById("drawing");
  const frames = JSON.parse(document.getElementById("frames").textContent);
  const sliders = [...document.querySelectorAll("#sliders input")];

  // The frames are in the order of the product of the lists: the last slider varies fastest.
  const show = () => {
    let point = 0;
    for (const slider of sliders) {
      const values = slider.dataset.values.split(" ");
      slider.previousElementSibling.textContent = values[slider.valueAsNumber];
      slider.setAttribute("aria-valuetext", values[slider.valueAsNumber]);
      point = point * values.length + slider.valueAsNumber;
    }
    drawing.innerHTML = frames[point];
  };

  for (const slider of sliders) slider.addEventListener("input", show);
  show();
  attachHover(drawing);
}
