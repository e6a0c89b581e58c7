// Takes the map's main path in Firefox, and prints what it saw as JSON. Playwright needs its own build of Firefox.
const [firefox, frontPage, downloads, width, height] = process.argv.slice(2);

(async () => {
  const browser = await require("puppeteer-core").launch({
    browser: "firefox",
    executablePath: firefox,
    defaultViewport: { width: Number(width), height: Number(height) },
    extraPrefsFirefox: { "network.dns.disabled": true, "network.proxy.type": 0, "browser.download.folderList": 2, "browser.download.dir": downloads },
  });
  const [page, seen] = [await browser.newPage(), { errors: [] }];
  page.on("pageerror", (error) => seen.errors.push(error.message));
  const said = async (selector) => {
    await page.waitForSelector("main[aria-busy=false]");
    return page.$eval(selector, (one) => one.textContent);
  };
  try {
    await page.goto(frontPage);
    await Promise.all([page.waitForNavigation(), page.click("a.button")]);
    await said("#hint");
    await page.type("#search", "ohiggins, santa fe");
    await page.keyboard.press("Enter");
    seen.figure = await said("#place-figure");
    seen.isInView = await (await page.$("#answer")).isIntersectingViewport({ threshold: 0.99 });
    await page.click("#map");
    seen.reading = await said(".callout");
    seen.swatch = await page.$eval(".callout i", (one) => one.style.backgroundColor);
    seen.pixel = await page.$eval("#cells", (cells) => [...cells.getContext("2d").getImageData(cells.width / 2, cells.height / 2, 1, 1).data]);
    await page.click("#later");
    seen.later = await said("#when-date");
    await page.evaluate(() => new Promise((done) => (addEventListener("popstate", () => done()), history.back())));
    seen.back = await said("#when-date");
    await page.click("#download");
    await page.click("#to-province");
    [seen.province, seen.ranked] = [await said("#place-name"), await said("#ranked")];
    await new Promise((done) => setTimeout(done, 2000)); // for the download
  } finally {
    await browser.close();
  }
  console.log(JSON.stringify(seen));
})();
