for (const figure of document.querySelectorAll("figure")) {
  const choices = JSON.parse(figure.querySelector("script").textContent);
  const menu = figure.querySelector("select");
  const draw = () => {
    const { data, layout } = choices[menu.selectedIndex];
    Plotly.newPlot(figure.querySelector("div"), data, layout, {
      responsive: true,
      displaylogo: false,
      showSendToCloud: false,
    });
  };
  menu.addEventListener("change", draw);
  draw();
}
